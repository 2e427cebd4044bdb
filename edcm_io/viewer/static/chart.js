// What lies under and over a field: land and sea; and coast, range rings, mask and marks.

import { INK, circle, polygons } from "./pen.js";
import { outline, reachKm } from "./polar.js";

export const [RAIN, CLUTTER] = ["#5b3fd1", "#7a2e00"];
const RING_STEPS_KM = [1, 2, 5, 10, 25, 50, 100, 200];
const outlines = new WeakMap();

/** The coast with no more corners than the zoom can show. */
export function coastFor({ pixelsPerKm }, rings) {
  const leastKm = 1.2 / pixelsPerKm;
  const thinned = rings.map((ring) => {
    let [east, north] = [Infinity, Infinity];
    return ring.filter((corner) => {
      const apart = Math.abs(corner[0] - east) + Math.abs(corner[1] - north) > leastKm;
      if (apart) [east, north] = corner;
      return apart;
    });
  });
  return polygons(thinned.filter((ring) => ring.length > 2));
}

export function drawGround(pen, grid, coast) {
  const disc = circle(reachKm(grid));
  pen.fill(disc, "#fff");
  pen.clip(disc);
  if (coast) pen.fill(coast, "#efece4");
}

export function drawLines(pen, grid, coast, levels) {
  const { east, north, radiusKm } = pen.camera;
  const reach = reachKm(grid);
  pen.stroke(circle(reach), "#8794a1", 1);
  pen.clip(circle(reach));
  if (coast) pen.hairline(coast, "#5f5a4f");
  const step = RING_STEPS_KM.find((km) => km >= radiusKm / 5) ?? 500;
  // The labels run from the radar through the view, so that some are always in sight.
  const bearing = Math.hypot(east, north) > radiusKm / 2 ? Math.atan2(east, north) : 0;
  for (let km = step; km < 0.95 * reach; km += step) {
    pen.stroke(circle(km), "#5d6b78", 0.5, { dashes: [4, 5] });
    pen.label(`${km} km`, [km * Math.sin(bearing), km * Math.cos(bearing)]);
  }
  pen.ring([0, 0], 1.5, INK, 2);
  if (levels) {
    const [whole, core] = traced(grid, levels, [(level) => level > 0, (level) => level > 1]);
    pen.hairline(whole, "#6b7a88");
    pen.stroke(core, INK, 1.5, { halo: 1.5 });
  }
}

export function drawMarks(pen, grid, marked) {
  const [clutter, rain] = traced(grid, marked, [(code) => code === 1, (code) => code === 2]);
  pen.stroke(clutter, CLUTTER, 2, { halo: 2 });
  pen.stroke(rain, RAIN, 2, { halo: 2 });
}

function traced(grid, plane, tests) {
  if (!outlines.has(plane)) outlines.set(plane, tests.map((inside) => outline(grid, plane, inside)));
  return outlines.get(plane);
}
