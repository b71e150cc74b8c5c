# From the project's root:  conda env create -f environment.yml && conda activate rockmotion
# pip installs the packages, so that the versions are those of pyproject.toml and nothing is listed twice.
name: rockmotion
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11,<3.13
  - pip
  - pip:
      - --editable .[sample]
