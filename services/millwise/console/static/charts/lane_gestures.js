// Dragging, clicking and the wheel on a chart of lanes, by mouse or finger.

const SLACK_PX = 4;

/**
 * A drag moves the chart, unless `chart.grab` takes it.
 * @type {(chart: Lanes) => void}
 */
export function addGestures(chart) {
  const { frame } = chart;
  /** @type {{ event: PointerEvent, place: Place, drag?: Drag } | null} */
  let pressed = null;

  function cancel() {
    pressed?.drag?.cancel?.();
    pressed = null;
  }

  frame.addEventListener("pointerdown", (event) => {
    cancel();
    if (event.button || !event.isPrimary) return;
    pressed = { event, place: chart.placeOf(event) };
    frame.setPointerCapture(event.pointerId);
  });
  frame.addEventListener("pointermove", (event) => {
    if (!pressed) return;
    const { clientX, clientY } = pressed.event;
    if (!pressed.drag && Math.hypot(event.clientX - clientX, event.clientY - clientY) < SLACK_PX) return;
    pressed.drag ??= chart.grab(pressed.place, pressed.event) ?? panning(chart, clientX);
    pressed.drag.move(chart.placeOf(event), event);
  });
  frame.addEventListener("pointerup", (event) => {
    const ended = pressed;
    pressed = null;
    if (ended?.drag) ended.drag.drop?.(chart.placeOf(event), event);
    else if (ended?.place.span) chart.activate(ended.place.span, event);
  });
  frame.addEventListener("pointercancel", cancel);
  frame.addEventListener("keydown", (event) => {
    if (event.key !== "Escape" || !pressed?.drag) return;
    event.stopPropagation();
    cancel();
  });
  frame.addEventListener("wheel", (event) => wheel(chart, event), { passive: false });
}

/** @type {(chart: Lanes, from: number) => Drag} */
function panning(chart, from) {
  let last = from;
  return {
    move(_, { clientX }) {
      chart.pan((last - clientX) / chart.view.width);
      last = clientX;
    },
  };
}

/**
 * The plain wheel scrolls the page.
 * @type {(chart: Lanes, event: WheelEvent) => void}
 */
function wheel(chart, event) {
  const { left, width } = chart.frame.getBoundingClientRect();
  if (event.ctrlKey || event.metaKey)
    chart.zoom(Math.exp(event.deltaY / 300), (event.clientX - left) / width);
  else if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) chart.pan(event.deltaX / width);
  else return;
  event.preventDefault();
}
