// The confirmation page: gives the columns that no sensor has to the sensors that have none.
const button = document.getElementById("in-order");
const selects = [...document.querySelectorAll('select[name^="column_"]')];

if (selects.some((select) => !select.value)) {
  button.hidden = false;
  button.addEventListener("click", () => {
    const taken = new Set(["", "-", ...selects.map((select) => select.value)]);
    const free = [...selects[0].options].map(({ value }) => value).filter((v) => !taken.has(v));
    for (const select of selects) select.value ||= free.shift() ?? "";
  });
}
