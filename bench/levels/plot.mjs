const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [760, 440, 64, 24, 52, 56];
const SPEEDS = [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000];

/** An SVG plot of `curves`: { name, colour, points: [{ level, speed, ratio }] }. */
export function plot(curves) {
  const all = curves.flatMap(({ points }) => points);
  const [speeds, ratios] = [all.map(({ speed }) => speed), all.map(({ ratio }) => ratio)];
  const slowest = SPEEDS.findLast((speed) => speed < Math.min(...speeds));
  const fastest = SPEEDS.find((speed) => speed > Math.max(...speeds));
  const [least, most] = [
    Math.floor(2 * Math.min(...ratios)) / 2,
    Math.ceil(2 * Math.max(...ratios)) / 2,
  ];
  const x = (speed) =>
    Math.round(
      LEFT + ((WIDTH - LEFT - RIGHT) * Math.log(speed / slowest)) / Math.log(fastest / slowest),
    );
  const y = (ratio) =>
    Math.round(TOP + ((HEIGHT - TOP - BOTTOM) * (most - ratio)) / (most - least));
  const text = (left, top, words, more = '') =>
    `<text x="${left}" y="${top}" text-anchor="middle"${more}>${words}</text>`;

  const parts = [];
  for (const speed of SPEEDS.filter((it) => it >= slowest && it <= fastest)) {
    parts.push(`<path d="M${x(speed)} ${TOP}V${y(least)}" stroke="#e1e4e8"/>`);
    parts.push(text(x(speed), y(least) + 18, speed));
  }
  for (let ratio = least; ratio <= most; ratio += 0.5) {
    parts.push(`<path d="M${LEFT} ${y(ratio)}H${x(fastest)}" stroke="#e1e4e8"/>`);
    parts.push(text(LEFT - 18, y(ratio) + 4, ratio.toFixed(1)));
  }
  curves.forEach(({ name, colour, points }, i) => {
    const line = points.map(({ speed, ratio }) => `${x(speed)},${y(ratio)}`).join(' ');
    parts.push(`<polyline points="${line}" fill="none" stroke="${colour}" stroke-width="2"/>`);
    // The first curve's labels go above it, and the second's below.
    const [right, down] = i === 0 ? [7, -7] : [-7, 15];
    for (const { level, speed, ratio } of points) {
      parts.push(`<circle cx="${x(speed)}" cy="${y(ratio)}" r="3" fill="${colour}"/>`);
      parts.push(
        text(x(speed) + right, y(ratio) + down, level, ` font-size="10" fill="${colour}"`),
      );
    }
    parts.push(text(WIDTH - 110, TOP + 24 + 20 * i, name, ` font-weight="bold" fill="${colour}"`));
  });
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${HEIGHT}" width="${WIDTH}" font-family="sans-serif" font-size="13" fill="#1f2328">
<rect width="100%" height="100%" fill="#fff"/>
${text(WIDTH / 2, 28, 'Each level on one core: higher and further right is better', ' font-size="16" font-weight="bold"')}
${parts.join('\n')}
${text(WIDTH / 2, HEIGHT - 14, 'Compression speed, MB/s')}
${text(-HEIGHT / 2, 18, 'Input size over output size', ' transform="rotate(-90)"')}
</svg>
`;
}
