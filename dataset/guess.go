package dataset

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// style is how a source spells its numbers, dates and missing values. A zero
// field is not known.
type style struct {
	decimal byte
	order   DateOrder
	missing []string // nil for the usual spellings
}

// tidy trims a cell, and empties it if it stands for a missing value.
func (s style) tidy(cell string) string {
	cell = clean(cell)
	if s.missing == nil && spellsMissing(cell) || slices.Contains(s.missing, cell) {
		return ""
	}
	return cell
}

// A guesser gives kinds to columns of text. Where a number or date can be read
// in two ways it asks, in turn: the options, the rest of the column, the other
// columns, and the training data. If none can tell, that is an error.
type guesser struct {
	ctx       context.Context // may be nil
	forced    style           // from the options
	style     style           // from all columns, or else the training data
	delimiter byte
	notes     notes
}

// interrupted polls the context now and then in a loop over entries.
func (g *guesser) interrupted(entry int) bool {
	return entry&1023 == 0 && g.ctx != nil && g.ctx.Err() != nil
}

// assign replaces each Category by a column of kinds[i], or of the kind that
// it seems to have when that is empty.
func (g *guesser) assign(columns []*Column, kinds []Kind) error {
	var marks, orders votes
	for i, c := range columns {
		if kinds[i] == "" {
			kinds[i] = g.guess(c)
		}
		switch kinds[i] {
		case Number:
			marks.add(g.markVotes(c))
		case Date:
			orders.add(g.orderVotes(c))
		}
	}
	if marks.first != marks.second {
		g.style.decimal = ".,"[marks.winner()]
	}
	if orders.first != orders.second {
		g.style.order = dateOrders[orders.winner()]
	}
	if g.forced.decimal != 0 {
		g.style.decimal = g.forced.decimal
	}
	if g.forced.order != "" {
		g.style.order = g.forced.order
	}
	for i, c := range columns {
		var err error
		if columns[i], err = g.convert(c, kinds[i]); err != nil {
			return err
		}
	}
	return nil
}

// guess returns the kind that a column's spellings suggest.
func (g *guesser) guess(c *Column) Kind {
	if isBoolean(c.text) {
		return Boolean
	}
	var numbers, dates, words, spellings, distinctNumbers int
	padded := ""
	for entry, rows := range c.counts() {
		s := c.text[entry]
		switch {
		case g.interrupted(entry):
			return Category
		case s == "":
		case isNumber(s):
			numbers += rows
			distinctNumbers++
			if len(s) > 1 && s[0] == '0' && allDigits(s) {
				padded = s
			}
		case spellsNoNumber(s):
		case (spellings < 100 || dates > words) && isDate(s): // a failed parse is slow
			dates += rows
		default:
			words += rows
			spellings++
		}
	}
	others := dates + words
	switch {
	case numbers == 0 && dates == 0:
		if unit := commonUnit(c.text); unit != "" {
			g.notes.warn(c.name, "read as categories; remove the unit %s from its values to split them as numbers", quote(unit))
		}
		return Category
	case dates >= 9*(numbers+words) || dates >= 4 && numbers+words == 1:
		return Date
	case numbers < others:
		return Category
	case padded != "":
		g.notes.warn(c.name, "read as categories, since values such as %s begin with a zero", quote(padded))
		return Category
	case numbers >= 9*others, distinctNumbers >= 4 && others == 1, distinctNumbers > 20 && dates == 0 && spellings <= 5:
		return Number
	}
	g.notes.warn(c.name, "read as categories, since it mixes %s with %s", counted(numbers, "number"), counted(others, "other value"))
	return Category
}

func isBoolean(spellings []string) bool {
	var seen byte
	for _, s := range spellings {
		if s == "" {
			continue
		}
		_, family := parseBool(s)
		if family == 0 || seen != 0 && family != seen {
			return false
		}
		seen = family
	}
	return seen != 0
}

func isNumber(s string) bool {
	_, ok := readNumber(s, 0)
	if !ok {
		_, ok = readNumber(s, 1)
	}
	return ok
}

func isDate(s string) bool {
	_, ok := readDate(s, 0)
	if !ok {
		_, ok = readDate(s, 1)
	}
	return ok
}

// A twoWay parser reads a spelling by convention 0 or 1.
type twoWay func(s string, convention int) (float64, bool)

var dateOrders = [2]DateOrder{DayFirst, MonthFirst}

func readNumber(s string, convention int) (float64, bool) { return parseNumber(s, ".,"[convention]) }
func readDate(s string, convention int) (float64, bool)   { return parseDate(s, dateOrders[convention]) }

// votes counts the spellings that only one of two conventions can read, and
// keeps one that they read differently.
type votes struct {
	first, second int
	unclear       string
}

// add counts a column as one vote.
func (v *votes) add(column votes) {
	v.first += min(column.first, 1)
	v.second += min(column.second, 1)
}

func (v votes) winner() int {
	if v.second > v.first {
		return 1
	}
	return 0
}

func (g *guesser) vote(c *Column, read twoWay, marks string) (v votes) {
	const enough = 100
	for entry, s := range c.text {
		if v.first+v.second == enough || g.interrupted(entry) {
			break
		}
		if i := strings.IndexAny(s, marks); i < 0 || marks[0] == '/' && i > 2 {
			continue
		}
		a, first := read(s, 0)
		b, second := read(s, 1)
		switch {
		case first && !second:
			v.first++
		case second && !first:
			v.second++
		case first && a != b && v.unclear == "":
			v.unclear = s
		}
	}
	return v
}

func (g *guesser) markVotes(c *Column) votes  { return g.vote(c, readNumber, ".,") }
func (g *guesser) orderVotes(c *Column) votes { return g.vote(c, readDate, "/-") }

// convert reads a Category as the given kind.
func (g *guesser) convert(c *Column, kind Kind) (*Column, error) {
	var parse func(string) (float64, bool)
	var err error
	if kind != Number {
		c = c.unparked()
	}
	switch kind {
	case Number:
		parse, err = g.numberParser(c)
	case Date:
		parse, err = g.dateParser(c)
	case Boolean:
		parse = parseTruth
	default:
		return g.mergeLookalikes(c), nil
	}
	if err != nil {
		return nil, err
	}
	out := *c
	out.kind, out.value = kind, make([]float64, len(c.text))
	var strays []int
	for entry, s := range c.text {
		if g.interrupted(entry) {
			return nil, g.ctx.Err()
		}
		v, ok := parse(s)
		if !ok {
			v = math.NaN()
			if s != "" {
				strays = append(strays, entry)
			}
		}
		out.value[entry] = v
	}
	g.noteStrays(&out, strays)
	g.noteRounding(&out)
	if len(c.text) > indexedEntries && kind != Boolean {
		out.dropSpellings()
	}
	return &out, nil
}

func (g *guesser) numberParser(c *Column) (func(string) (float64, bool), error) {
	v := g.markVotes(c)
	mark := g.style.decimal
	switch {
	case g.forced.decimal != 0:
		return func(s string) (float64, bool) { return parseNumber(s, g.forced.decimal) }, nil
	case v.first > 0 && v.second > 0 && v.unclear != "":
		return nil, unclear(c, v.unclear, "stands among both decimal points and decimal commas", "decimal mark")
	case v.first > 0 && v.second > 0:
		g.notes.warn(c.name, "has both decimal points and decimal commas; each was read as a decimal mark")
		mark = '.'
	case v.first != v.second:
		mark = ".,"[v.winner()]
	case v.unclear == "":
		mark = '.'
	case g.delimiter == ',' && strings.Contains(v.unclear, "."):
		mark = '.'
	case mark != 0:
	case strings.Contains(v.unclear, ",") && g.delimiter != ',':
		return nil, unclear(c, v.unclear, "may have a decimal comma or a thousands separator", "decimal mark")
	default:
		mark = '.'
		if g.delimiter == ';' {
			g.notes.warn(c.name, "read the point in %s as a decimal point; set the decimal mark to a comma if it separates thousands", quote(v.unclear))
		}
	}
	if mark == ',' && v.second > 0 {
		g.notes.tell(c.name, "read with decimal commas")
	} else if v.unclear != "" && !strings.Contains(v.unclear, string(rune(mark))) {
		g.notes.warn(c.name, "read %s as having a thousands separator; set the decimal mark if it has none", quote(v.unclear))
	}
	if slices.ContainsFunc(c.text, func(s string) bool { return strings.HasSuffix(s, "%") }) {
		g.notes.tell(c.name, "read percentages as fractions: 50%% is 0.5")
	}
	return func(s string) (float64, bool) {
		if v, ok := parseNumber(s, mark); ok {
			return v, true
		}
		return parseNumber(s, '.'+','-mark)
	}, nil
}

func (g *guesser) dateParser(c *Column) (func(string) (float64, bool), error) {
	v := g.orderVotes(c)
	order := g.style.order
	switch {
	case g.forced.order != "":
	case v.first > 0 && v.second > 0:
		return nil, fmt.Errorf("%w: column %s has some dates with the day first and some with the month first: mend them, or set the date order", ErrAmbiguous, quote(c.name))
	case v.first != v.second:
		order = dateOrders[v.winner()]
	case v.unclear != "" && order == "":
		return nil, unclear(c, v.unclear, "may have the day or the month first", "date order")
	case order == "":
		order = DayFirst
	}
	switch {
	case v == votes{}:
		g.notes.tell(c.name, "read as dates")
	case order == DayFirst:
		g.notes.tell(c.name, "read as dates, day first")
	default:
		g.notes.tell(c.name, "read as dates, month first")
	}
	return func(s string) (float64, bool) { return parseDate(s, order) }, nil
}

func unclear(c *Column, value, why, option string) error {
	return fmt.Errorf("%w: column %s, row %d: %s %s: set the %s",
		ErrAmbiguous, quote(c.name), c.firstRow(slices.Index(c.text, value))+1, quote(value), why, option)
}

// firstRow returns the first row that holds the entry, or -1.
func (c *Column) firstRow(entry int) int {
	for row := range c.rows {
		if c.entry(row) == entry {
			return row
		}
	}
	return -1
}

// noteStrays reports the entries that could not be read as the column's kind.
func (g *guesser) noteStrays(c *Column, strays []int) {
	if len(strays) == 0 {
		return
	}
	const shown = 5
	counts, rows, first, usual := c.counts(), 0, -1, true
	var words []string
	for _, entry := range strays {
		if counts[entry] == 0 {
			continue
		}
		if rows += counts[entry]; first < 0 {
			first = c.firstRow(entry)
		}
		usual = usual && spellsNoNumber(c.text[entry])
		if len(words) <= shown && !slices.Contains(words, c.text[entry]) {
			words = append(words, c.text[entry])
		}
	}
	if rows > 0 {
		g.notes = append(g.notes, Note{Column: c.name, Warning: !usual, Message: fmt.Sprintf(
			"read as %ss, with %s taken as missing: %s (first: row %d)", c.kind, counted(rows, "other value"), quoteSome(words, shown), first+1)})
	}
}

// noteRounding reports a whole number that is too long for a float64, since codes
// that differ in their last digits then become one value.
func (g *guesser) noteRounding(c *Column) {
	for entry, v := range c.value {
		if math.IsNaN(v) || math.Abs(v) < 1<<53 {
			continue
		}
		if digits := strings.TrimLeft(c.text[entry], "+-0"); allDigits(digits) && digits != strconv.FormatFloat(math.Abs(v), 'f', 0, 64) {
			g.notes.warn(c.name, "numbers such as %s lose their last digits; declare the column categorical if they are codes", quote(c.text[entry]))
			return
		}
	}
}

// mergeLookalikes gives one spelling to the levels that no reader could tell
// apart, and reports those that differ only in case, spacing or a full stop.
func (g *guesser) mergeLookalikes(c *Column) *Column {
	if len(c.text) > indexedEntries {
		return c
	}
	spelled := make(map[string]string, len(c.text))
	for _, s := range c.text {
		if other, ok := spelled[visibleForm(s)]; !ok || shorter(s, other) {
			spelled[visibleForm(s)] = s
		}
	}
	out := *c
	out.text = make([]string, len(c.text))
	alike, reported := make(map[string]string, len(c.text)), false
	for entry, s := range c.text {
		s = spelled[visibleForm(s)]
		out.text[entry] = s
		key := foldName(norm.NFKC.String(looseKey(strings.TrimSuffix(s, "."))))
		if other, ok := alike[key]; ok && other != s && len(s) > 1 && !reported {
			g.notes.warn(c.name, "%s and %s look alike but count as different values", quote(other), quote(s))
			reported = true
		}
		alike[key] = s
	}
	return &out
}

// commonUnit returns the word that follows a number in each of many spellings,
// as in "39.1 mm", or "".
func commonUnit(spellings []string) (unit string) {
	const many, enough = 8, 100
	if len(spellings) < many {
		return ""
	}
	for _, s := range spellings[:min(len(spellings), enough)] {
		if s == "" {
			continue
		}
		rest := strings.TrimLeft(s, "0123456789.,+- \u00a0")
		if rest == "" || !isNumber(trim(s[:len(s)-len(rest)])) || unit != "" && rest != unit {
			return ""
		}
		unit = rest
	}
	return unit
}
