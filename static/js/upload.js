// The upload page: files may be dropped anywhere on the zone. It works without this script.
const zone = document.querySelector(".dropzone");
const input = zone.querySelector("input");
const form = input.form;

function showChoice() {
  document.getElementById("several").hidden = input.files.length < 2;
}

zone.addEventListener("dragover", (event) => {
  event.preventDefault();
  zone.classList.add("over");
});
zone.addEventListener("dragleave", () => zone.classList.remove("over"));
zone.addEventListener("drop", (event) => {
  event.preventDefault();
  zone.classList.remove("over");
  input.files = event.dataTransfer.files;
  showChoice();
  if (input.files.length === 1) form.requestSubmit();
});
input.addEventListener("change", showChoice);
form.addEventListener("submit", () => {
  document.getElementById("sending").hidden = false;
});
window.addEventListener("pageshow", () => {
  document.getElementById("sending").hidden = true;
  showChoice();
});
