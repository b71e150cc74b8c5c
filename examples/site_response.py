"""Equivalent-linear response of 25 m of soil to a site's rock records, through pystrata.

python examples/site_response.py results/sample 19397 201
"""

import sys

import numpy as np
import pystrata

import rockmotion

PERIODS_S = [0.1, 0.2, 0.4, 1.0, 2.0]
G_M_S2 = 9.80665

output, place, return_period = sys.argv[1:]
site = rockmotion.open_result(output).site(place, int(return_period))

clay = pystrata.site.DarendeliSoilType(unit_wt=18.0, plas_index=30, ocr=1, stress_mean=150)
rock = pystrata.site.SoilType("rock", unit_wt=22.0, mod_reduc=None, damping=0.01)
profile = pystrata.site.Profile(
    [pystrata.site.Layer(clay, 25, 300), pystrata.site.Layer(rock, 0, 900)]
).auto_discretize()
calculator = pystrata.propagation.EquivalentLinearCalculator()

on_rock, at_surface = [], []
for record in site.accelerograms():
    if record.component == "V":
        continue
    motion = pystrata.motion.TimeSeriesMotion("", "", record.dt_s, record.acceleration_m_s2 / G_M_S2)
    bedrock = profile.location("outcrop", index=-1)
    calculator(motion, profile, bedrock)
    surface_g = motion.calc_time_series(calculator.calc_accel_tf(bedrock, profile.location("outcrop", index=0)))
    on_rock.append(rockmotion.response_spectrum(motion.accels, record.dt_s, PERIODS_S))
    at_surface.append(rockmotion.response_spectrum(surface_g, record.dt_s, PERIODS_S))

print("T (s)  rock (g)  surface (g)  amplification")
for period_s, below, above in zip(PERIODS_S, np.mean(on_rock, axis=0), np.mean(at_surface, axis=0), strict=True):
    print(f"{period_s:5.1f}  {below:8.3f}  {above:11.3f}  {above / below:13.2f}")
