// Numbers and coordinates, to and from text.

/** For a cell's value. The factor makes a tie round upwards, even if 32-bit storage left it just below the half. */
const roundedCell = (value, digits) => significant(value * (1 + 1e-6), digits);
const asPercent = share => `${toPlace(100 * roundedCell(share, 4), 0)} %`;
const leadingPlace = value => Number(value.toExponential(6).split("e")[1]);

/** To a multiple of 10^place, with halves away from zero. */
function toPlace(value, place) {
  const steps = Math.floor(Math.abs(value) / 10 ** place + 0.500001);
  return (Math.sign(value) * steps * 10 ** place).toFixed(Math.max(-place, 0));
}

/** A value rounded to its error, and that error, as `with_margin` in rounding.py gives them. */
function withMargin(exact, exactError, lognormal, digits = 3) {
  const value = roundedCell(exact, 4),
    error = exactError > 0 ? roundedCell(exactError, 2) : NaN;
  const toDigits = (number, digits) => toPlace(number, leadingPlace(number) - digits + 1);
  if (!known(error)) return [toDigits(value, digits), ""];
  if (lognormal && value > 0 && value <= 2 * error)
    return [toDigits(value, 2), `, within a factor of ${toDigits(Math.exp(Math.min(error / value, 20)), 2)}`];
  const place = leadingPlace(error) - error.toExponential(6).startsWith("1");
  return [toPlace(value, value ? Math.max(place, leadingPlace(value) - 3) : place), ` ± ${toPlace(error, place)}`];
}

const wrapped = lon => L.Util.wrapNum(lon, [-180, 180], true);
const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

function areaText(squareMetres) {
  const [size, unit] = squareMetres >= 1e5 ? [squareMetres / 1e6, "km²"] : [squareMetres, "m²"];
  return `${size.toLocaleString("en", { maximumSignificantDigits: 3 })} ${unit}`;
}

/** NaN unless the whole text is a number; a decimal comma will do. */
const typedNumber = text => (text?.trim() ? Number(text.replace(",", ".")) : NaN);

/** Degrees from "-90.5", "90.5W" or "W 90°30'", and the axis that its letter names. */
function typedAngle(text) {
  const parts = /^([nsew])?\s*([-+]?)([\d.,°º'′’"″”:\s]+?)\s*([nsew])?$/i.exec(text.trim());
  if (!parts || (parts[1] && parts[4])) return null;
  const numbers = parts[3]
    .split(/[^\d.,]+/)
    .filter(Boolean)
    .map(typedNumber);
  const [degrees, minutes = 0, seconds = 0] = numbers;
  const whole = numbers.slice(0, -1).every(Number.isInteger);
  if (!known(degrees) || numbers.length > 3 || !whole || !(minutes < 60 && seconds < 60)) return null;
  const letter = (parts[1] ?? parts[4] ?? "").toLowerCase();
  const direction = parts[2] === "-" || /[sw]/.test(letter) ? -1 : 1;
  return {
    degrees: direction * (degrees + minutes / 60 + seconds / 3600),
    parts: numbers.length,
    axis: letter && (/[ns]/.test(letter) ? "lat" : "lon"),
  };
}

/** The [lat, lon] pairs that a text can mean: latitude first, then swapped unless letters or words settle it. */
function typedPositions(typed) {
  const text = typed
    .replaceAll("−", "-")
    .replace(/[()[\]]|(lat|lon)[a-z]*\s*[=:]?/gi, " ")
    .trim();
  const leading = /lat|lon/i.exec(typed)?.[0].toLowerCase();
  for (const separator of [/;|,\s+/g, /(?<=[nsew])[\s,]*|\s+(?=[nsew-])/gi, /,/g, /\s+/g]) {
    for (const { index, 0: gap } of text.matchAll(separator)) {
      const [first, second] = [text.slice(0, index), text.slice(index + gap.length)].map(typedAngle);
      if (!first || !second || !first.axis !== !second.axis) continue;
      if (!first.axis && first.parts !== second.parts) continue;
      first.axis ||= leading;
      return [
        [first, second],
        [second, first],
      ]
        .filter(([lat, lon]) => lat.axis !== "lon" && lon.axis !== "lat")
        .map(pair => pair.map(angle => angle.degrees))
        .filter(([lat, lon]) => Math.abs(lat) <= 90 && Math.abs(lon) <= 360);
    }
  }
  return [];
}
