// Paints the picture or the points. Either takes about the same time at any zoom.

const POINT = 0xffb08a5f; // as the bytes of a pixel: blue-grey

/** With its `extent` in its own coordinates, and `paint(context, scale, x, y)`, which puts p at scale · p + (x, y). */
export const backdropOf = (value) => (value.kind === "picture" ? picture(value) : points(value));

/** Each of a pyramid of halved pictures serves one octave of zoom. A pixel's coordinates are those of its centre. */
function picture({ data, shape: [rows, columns], bin }) {
  const [grey, image] = [new Uint8Array(data), new ImageData(columns, rows)];
  const pixels = new Uint32Array(image.data.buffer);
  for (let index = 0; index < grey.length; index++) pixels[index] = 0xff000000 | (grey[index] * 0x010101);
  const levels = [new OffscreenCanvas(columns, rows)];
  levels[0].getContext("2d").putImageData(image, 0, 0);
  for (let last = levels[0]; Math.min(last.width, last.height) > 256; last = levels.at(-1)) {
    levels.push(new OffscreenCanvas(last.width >> 1, last.height >> 1));
    levels
      .at(-1)
      .getContext("2d")
      .drawImage(last, 0, 0, last.width >> 1, last.height >> 1);
  }
  const paint = (context, [scale], x, y) => {
    const level = levels[Math.max(0, Math.min(Math.floor(-Math.log2(scale * bin)), levels.length - 1))];
    context.imageSmoothingEnabled = scale * bin < 3;
    context.drawImage(level, x - scale / 2, y - scale / 2, scale * bin * columns, scale * bin * rows);
  };
  return {
    extent: [
      [0, 0],
      [bin * columns, bin * rows],
    ],
    paint,
  };
}

/** Written straight into the pixels, as a million shapes would take seconds. */
function points({ data }) {
  const places = new Float32Array(data);
  const [low, high] = [
    [Infinity, Infinity],
    [-Infinity, -Infinity],
  ];
  for (let index = 0; index < places.length; index++) {
    low[index % 2] = Math.min(low[index % 2], places[index]);
    high[index % 2] = Math.max(high[index % 2], places[index]);
  }
  const pitch = Math.sqrt(((high[0] - low[0]) * (high[1] - low[1])) / (places.length / 2));
  const paint = (context, [across, up], x, y) => {
    const { width, height } = context.canvas;
    const image = context.createImageData(width, height);
    const pixels = new Uint32Array(image.data.buffer);
    const size = Math.round(Math.max(1, Math.min(0.4 * pitch * across, 5 * devicePixelRatio))) || 1;
    for (let index = 0; index < places.length; index += 2) {
      const column = Math.round(across * places[index] + x - size / 2);
      const row = Math.round(up * places[index + 1] + y - size / 2);
      if (!(column >= 0 && row >= 0 && column + size <= width && row + size <= height)) continue;
      for (let start = row * width + column, down = 0; down < size; down++, start += width) {
        for (let at = start; at < start + size; at++) pixels[at] = POINT;
      }
    }
    context.putImageData(image, 0, 0);
  };
  return { extent: [low, high], paint };
}
