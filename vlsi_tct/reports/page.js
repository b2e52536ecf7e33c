"use strict";
// Shows the swaps that match the search box. The data is parsed on first use, so that the page opens at once.
{
  const box = document.getElementById("search");
  const list = document.getElementById("swaps");
  let groups = null;
  box.addEventListener("input", () => {
    groups ??= JSON.parse(document.getElementById("swap-data").textContent);
    const wanted = box.value.trim().toLowerCase();
    const has = (name) => name.toLowerCase().includes(wanted);
    const matches = groups.flatMap(([from, to, instances]) =>
      (has(from) || has(to) ? instances : instances.filter(has)).map((instance) => [instance, from, to]),
    );
    const body = list.querySelector("tbody");
    body.replaceChildren();
    for (const match of matches.slice(0, Number(list.dataset.limit))) {
      const row = body.insertRow();
      for (const text of match) row.insertCell().textContent = text;
    }
    document.getElementById("found").textContent = `${body.rows.length} of ${matches.length.toLocaleString("en")}`;
  });
}
