// Steps through the views of a frame.
document.addEventListener("click", (event) => {
  if (!event.target.matches("[data-turn]")) return;
  const views = [...event.target.closest(".drawing").querySelectorAll(".view")];
  const next = (views.findIndex((view) => !view.hidden) + 1) % views.length;
  views.forEach((view, i) => (view.hidden = i !== next));
});
