// Between the gates of a grid and kilometres east and north of the radar.

const RADIAN = Math.PI / 180;

export const reachKm = (grid) => (grid.start_m + grid.gates * grid.gate_m) / 1000;

/** The gate's place in a plane of [ray, gate], or -1 beyond the grid. */
export function gateAt(grid, east, north) {
  const gate = Math.floor((1000 * Math.sqrt(east * east + north * north) - grid.start_m) / grid.gate_m);
  if (gate < 0 || gate >= grid.gates) return -1;
  const bearing = Math.atan2(east, north) / RADIAN - grid.start_deg + 720;
  return (Math.floor((bearing * grid.rays) / 360) % grid.rays) * grid.gates + gate;
}

export const rayAndGate = (grid, index) => [Math.floor(index / grid.gates), index % grid.gates];

/** Whole numbers give a gate's first corner, and halves its centre. */
export function placeOf(grid, ray, gate) {
  const bearing = (grid.start_deg + (ray * 360) / grid.rays) * RADIAN;
  const km = Math.max(grid.start_m + gate * grid.gate_m, 0) / 1000;
  return [km * Math.sin(bearing), km * Math.cos(bearing)];
}

/** The edges between the gates whose value is `inside` and the others. */
export function outline(grid, plane, inside) {
  const path = new Path2D();
  const has = (ray, gate) =>
    gate >= 0 && gate < grid.gates && inside(plane[(ray % grid.rays) * grid.gates + gate]);
  const edge = (from, to) => {
    path.moveTo(...placeOf(grid, ...from));
    path.lineTo(...placeOf(grid, ...to));
  };
  for (let ray = 0; ray < grid.rays; ray++) {
    for (let gate = 0; gate <= grid.gates; gate++) {
      const here = has(ray, gate);
      if (here !== has(ray, gate - 1)) edge([ray, gate], [ray + 1, gate]);
      if (here !== has(ray + 1, gate)) edge([ray + 1, gate], [ray + 1, gate + 1]);
    }
  }
  return path;
}
