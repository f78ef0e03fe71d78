// On a narrow screen, folds what is secondary. A link to a section unfolds it, and printing all.
"use strict";
(() => {
  const folds = [...document.querySelectorAll("details.secondary")];
  const unfold = (some) => some.forEach((fold) => (fold.open = true));
  if (matchMedia("screen and (max-width: 760px)").matches) folds.forEach((fold) => (fold.open = false));
  for (const link of document.querySelectorAll("nav a")) {
    link.addEventListener("click", () => unfold(document.querySelectorAll(`${link.hash} > details`)));
  }
  addEventListener("beforeprint", () => unfold(folds));
})();
