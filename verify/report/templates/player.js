for (const player of document.querySelectorAll(".player")) {
  const frames = [...player.querySelectorAll("img")];
  const slider = player.querySelector("input");
  const button = player.querySelector("button");
  let timer = null;
  const show = () => frames.forEach((frame, index) => { frame.hidden = index !== slider.valueAsNumber; });
  const advance = () => { slider.value = (slider.valueAsNumber + 1) % frames.length; show(); };
  const pause = () => { clearInterval(timer); timer = null; button.textContent = "Play"; };
  const play = () => { advance(); timer = setInterval(advance, 3500 / frames.length); button.textContent = "Pause"; };
  button.addEventListener("click", () => (timer === null ? play() : pause()));
  slider.addEventListener("input", () => { pause(); show(); });
  player.querySelector(".controls").hidden = false;
}
