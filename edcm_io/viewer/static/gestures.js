// Drag to pan, the wheel to zoom; a press that does not move is a click.

const CLICK_PIXELS = 4;

/** `hover` and `click` get the place in kilometres; `hover` gets null when the pointer leaves. */
export function followPointer(element, camera, { hover, click }) {
  let press = null;
  const place = (event) => {
    const { left, top } = element.getBoundingClientRect();
    return camera.toKm(event.clientX - left, event.clientY - top);
  };
  element.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    element.setPointerCapture(event.pointerId);
    press = { x: event.clientX, y: event.clientY, dragged: false };
  });
  element.addEventListener("pointermove", (event) => {
    if (!press) return hover(place(event));
    const [right, down] = [event.clientX - press.x, event.clientY - press.y];
    if (!press.dragged && Math.hypot(right, down) < CLICK_PIXELS) return;
    camera.pan(right, down);
    press = { x: event.clientX, y: event.clientY, dragged: true };
  });
  element.addEventListener("pointerup", (event) => {
    if (press && !press.dragged) click(place(event));
    press = null;
  });
  element.addEventListener("pointercancel", () => { press = null; });
  element.addEventListener("pointerleave", () => hover(null));
  element.addEventListener("wheel", (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    camera.zoom(Math.exp(-pixels / 400), place(event));
  }, { passive: false });
}
