// Sends the form to the server, and puts the answers in their places. The form is the page's whole state.
"use strict";
(() => {
  const $ = (id) => document.getElementById(id);
  const token = new URLSearchParams(location.search).get("token");
  const TYPING_PAUSE_MS = 350;
  const MOST_FILE_BYTES = 1_400_000; // A larger file is cut here, and is then still too large for the server.
  const jobs = {}; // By step, the latest job that this tab has asked for.
  let shownSet = null; // The job whose set is shown, with the form that it answers.
  let typing = null;

  const inputs = () => [...document.querySelector("form").elements].filter((input) => input.name);
  const folds = () => [...document.querySelectorAll("form > section > div > details")];
  const valueOf = (input) => (input.type === "checkbox" && !input.checked ? "" : input.value);
  const values = () => Object.fromEntries(inputs().map((input) => [input.name, valueOf(input)]));
  const isExport = (name) => name.startsWith("exports:");
  // The formats that are ticked change the download, and not the set.
  const question = () => JSON.stringify(Object.entries(values()).filter(([name]) => !isExport(name)));

  function address(path, more = []) {
    return `${path}?${new URLSearchParams([["token", token], ["lang", document.documentElement.lang], ...more])}`;
  }

  async function ask(path, body, more) {
    const options = body && { method: "POST", body: JSON.stringify(body) };
    const reply = await fetch(address(path, more), options).catch(() => null);
    if (!reply) throw new Error($("message").dataset.unreachable);
    if (!reply.ok && reply.status !== 422) throw new Error(await reply.text());
    return reply;
  }

  function complain(error) {
    const text = Object.assign(document.createElement("p"), { className: "problem", textContent: error.message });
    $("message").replaceChildren(text);
    text.scrollIntoView({ block: "center" });
  }

  // Shows the fields that apply, and whether the set still answers the form.
  function arrange() {
    const typed = values();
    for (const field of document.querySelectorAll("[data-when]")) {
      const when = Object.entries(JSON.parse(field.dataset.when));
      field.hidden = !when.every(([name, allowed]) => allowed.includes(typed[name]));
    }
    for (const fold of folds()) {
      const shown = [...fold.querySelectorAll(".field:not([hidden]) [name]")];
      const isDefault = (input) => valueOf(input) === input.closest(".field").dataset.default;
      fold.querySelector("mark").hidden = shown.every(isDefault);
    }
    $("spectrum-name").textContent = typed.spectrum_name;
    $("spectrum-remove").hidden = !typed.spectrum_name;
    const isStale = Boolean(shownSet) && shownSet.question !== question();
    $("stale").hidden = !isStale || Boolean(jobs.set?.isRunning);
    $("set-result").classList.toggle("stale", isStale);
    for (const button of document.querySelectorAll("#download, [data-sheet]")) button.disabled = !shownSet || isStale;
  }

  function clearErrors(step) {
    for (const place of document.querySelectorAll(`.error[data-step="${step}"]`)) {
      place.replaceChildren();
      delete place.dataset.step;
      for (const input of place.parentElement.querySelectorAll("[aria-invalid]")) input.removeAttribute("aria-invalid");
    }
  }

  // The server has escaped every text in `html`.
  function show(step, { html, field }) {
    const place = field && $(`error-${field}`);
    clearErrors(step);
    // An error in a later step leaves the target spectrum in sight, but greyed.
    const isKept = step === "target" && Boolean(place) && !place.closest("#target");
    if (step === "target") $("target-result").classList.toggle("stale", isKept);
    if (!isKept) $(`${step}-result`).innerHTML = place ? "" : html;
    if (!place) return;
    place.innerHTML = html;
    place.dataset.step = step;
    const input = place.parentElement.querySelector("input, select, textarea");
    if (!place.querySelector(".request")) input.setAttribute("aria-invalid", "true");
    if (place.closest("details")) place.closest("details").open = true;
    if (step === "set") input.focus();
  }

  function cancel(step) {
    const job = jobs[step];
    if (job?.isRunning && job.id) ask(`jobs/${job.id}/cancel`, {}).catch(() => {});
    delete jobs[step];
    $(`${step}-progress`).hidden = true;
  }

  // Resolves to the job if it has ended well, and is still the step's latest.
  async function run(step, more) {
    cancel(step);
    const job = (jobs[step] = { isRunning: true, question: question() });
    const progress = $(`${step}-progress`);
    progress.children[1].textContent = "";
    progress.hidden = step !== "set";
    try {
      job.id = (await (await ask(`steps/${step}`, values(), more)).json()).id;
      while (jobs[step] === job) {
        const state = await (await ask(`jobs/${job.id}`)).json();
        if (jobs[step] !== job) break;
        progress.hidden = !("progress" in state);
        progress.children[1].textContent = state.progress ?? "";
        if (progress.hidden) {
          job.isRunning = false;
          if (step === "set") shownSet = state.hasFailed ? null : job;
          show(step, state);
          return state.hasFailed ? null : job;
        }
      }
      if (job.isRunning) await ask(`jobs/${job.id}/cancel`, {});
    } catch (error) {
      job.isRunning = false;
      progress.hidden = true;
      complain(error);
    } finally {
      arrange();
    }
    return null;
  }

  async function preview() {
    clearTimeout(typing);
    cancel("records");
    $("records-result").classList.add("stale");
    const before = run("target");
    const target = jobs.target;
    const hasTarget = await before;
    if (jobs.target !== target) return;
    if (hasTarget) await run("records");
    else show("records", { html: "" });
    if (jobs.target === target) $("records-result").classList.remove("stale");
  }

  async function select() {
    const running = run("set");
    arrange();
    $("set-title").focus({ preventScroll: true });
    $("set").scrollIntoView();
    await running;
    // ESM's flatfile may be here only now.
    if ($("get-flatfile") && shownSet) await preview();
  }

  function change(changes) {
    for (const input of inputs().filter(({ name }) => name in changes)) {
      const value = changes[input.name];
      if (input.type === "checkbox") input.checked = Boolean(value);
      else input.value = value;
    }
    clearErrors("set");
    arrange();
  }

  // It does not select again, so that several records can be kept before one is banned.
  function keep(button) {
    const list = inputs().find(({ name }) => name === "selection.include");
    const others = list.value.split("\n").filter((line) => line.trim() && line.trim() !== button.dataset.record);
    const isKept = button.getAttribute("aria-pressed") !== "true";
    button.setAttribute("aria-pressed", isKept);
    change({ [list.name]: [...others, ...(isKept ? [button.dataset.record] : [])].join("\n") });
  }

  function ban(button) {
    const kept = button.parentElement.querySelector('.keep[aria-pressed="true"]');
    if (kept) keep(kept);
    const list = inputs().find(({ name }) => name === "screening.exclude.records");
    change({ [list.name]: `${list.value}\n${button.dataset.recording}`.trim() });
  }

  async function replaceForm(html) {
    const opened = folds().map(({ open }) => open);
    document.querySelector("main").innerHTML = html;
    folds().forEach((details, i) => (details.open = opened[i]));
    arrange();
    preview();
  }

  async function translate(language) {
    document.documentElement.lang = language;
    history.replaceState(null, "", address("/"));
    await replaceForm((await (await ask("form", values())).json()).form);
    $("language").focus();
    if (jobs.set?.isRunning) await select();
    else if (shownSet ?? jobs.set?.id) show("set", await (await ask(`jobs/${(shownSet ?? jobs.set).id}`)).json());
    arrange();
  }

  function base64Of(file) {
    return new Promise((resolve, reject) => {
      const reader = Object.assign(new FileReader(), { onerror: () => reject(reader.error) });
      reader.onload = () => resolve(reader.result.split(",")[1] ?? "");
      reader.readAsDataURL(file.slice(0, MOST_FILE_BYTES));
    });
  }

  async function takeFile(input) {
    const [file] = input.files;
    const upload = { name: file.name, base64: await base64Of(file) };
    input.value = "";
    if (input.id === "spectrum-file") {
      change({ spectrum_name: upload.name, spectrum_base64: upload.base64 });
      return preview();
    }
    const { form, html } = await (await ask("load", upload)).json();
    if (form) {
      cancel("set");
      shownSet = null;
      await replaceForm(form);
    }
    $("message").innerHTML = html;
    // With a warning, the page would not give the file's own set, so the engineer must ask for that.
    return form && !html ? select() : null;
  }

  async function download() {
    const ticked = Object.entries(values()).filter(([name, value]) => isExport(name) && value);
    const formats = ticked.map(([name]) => ["export", name.split(":")[1]]);
    const reply = await ask(`jobs/${shownSet.id}/download`, null, formats);
    if (!reply.ok) {
      $("message").innerHTML = (await reply.json()).html;
      return $("message").scrollIntoView();
    }
    const href = URL.createObjectURL(await reply.blob());
    const name = reply.headers.get("Content-Disposition").split('"')[1];
    Object.assign(document.createElement("a"), { href, download: name }).click();
    return setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }

  async function press(button) {
    const { dataset } = button;
    const selectsAgain = Boolean(button.closest("#set-result"));
    if (dataset.opens) return $(dataset.opens).click();
    if (dataset.language) return translate(dataset.language);
    if (dataset.sheet) return window.open(address(`jobs/${shownSet.id}/sheet`, [["set", dataset.sheet]]));
    if (dataset.record) return keep(button);
    if (button.id === "download") return download();
    if (button.id === "get-flatfile") return run("records", [["download", "1"]]);
    if (dataset.cancels) {
      cancel(dataset.cancels);
      return arrange();
    }
    if (!dataset.change && !dataset.recording) return null;
    if (dataset.recording) ban(button);
    else change(JSON.parse(dataset.change));
    return Promise.all([preview(), selectsAgain && select()]);
  }

  document.addEventListener("click", ({ target }) => {
    if (target.closest("button")) press(target.closest("button")).catch(complain);
  });
  document.addEventListener("submit", (event) => {
    event.preventDefault();
    $("message").replaceChildren();
    select().catch(complain);
  });
  document.addEventListener("input", ({ target }) => {
    if (target.type === "file") return target.files.length && takeFile(target).catch(complain);
    arrange();
    if (isExport(target.name)) return null;
    clearErrors("set");
    clearTimeout(typing);
    typing = setTimeout(preview, TYPING_PAUSE_MS);
    return null;
  });

  // The browser keeps this for one tab only, so that reloading the page loses nothing.
  async function begin() {
    const typed = sessionStorage.getItem(token);
    addEventListener("pagehide", () => {
      try {
        sessionStorage.setItem(token, JSON.stringify(values()));
      } catch {
        sessionStorage.removeItem(token); // An upload too large to keep must not bring back an older form.
      }
    });
    if (typed) return replaceForm((await (await ask("form", JSON.parse(typed))).json()).form);
    arrange();
    return preview();
  }
  begin().catch(complain);
})();
