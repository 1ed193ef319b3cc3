package dataset

import (
	"bytes"
	"slices"
	"strconv"
	"strings"
)

// The guesses about a file's layout rest on this much of its start.
const sampleBytes, sampleRecords = 1 << 20, 500

// A record is a line of the sample that is not blank.
type record struct {
	fields []string
	line   int
	quoted bool // its first field was
}

// filled returns the number of fields that are not empty.
func (r record) filled() int {
	n := 0
	for _, f := range r.fields {
		n += min(len(f), 1)
	}
	return n
}

// reach returns the number of fields up to the last that is not empty.
func (r record) reach() int {
	n := len(r.fields)
	for n > 0 && r.fields[n-1] == "" {
		n--
	}
	return n
}

func (r record) isComment() bool { return !r.quoted && strings.HasPrefix(r.fields[0], "#") }

// A sample is the start of a file, cut up by one delimiter.
type sample struct {
	delimiter byte
	records   []record
	width     int  // the most common number of fields
	broken    bool // the quoting does not suit the delimiter
}

// cutSample parses head, which is the whole file or else ends anywhere.
func cutSample(head []byte, whole bool, delimiter byte) sample {
	out := sample{delimiter: delimiter, width: 1}
	s := newScanner(bytes.NewReader(head), delimiter)
	var err error
	for len(out.records) < sampleRecords {
		if err = s.next(); err != nil {
			break
		}
		if !s.blankFrom(0) {
			out.records = append(out.records, record{s.fields(), s.line, s.quoted})
		}
	}
	out.broken = err != nil && s.state >= afterQuote && s.in.Buffered() > 0
	if err != nil && !whole && !out.broken && len(out.records) > 1 {
		out.records = out.records[:len(out.records)-1] // it may be cut short
	}
	widths := map[int]int{}
	for _, r := range out.records {
		widths[len(r.fields)]++
	}
	for _, r := range out.records {
		if n := len(r.fields); widths[n] > widths[out.width] || out.width == 1 && widths[n] == widths[1] {
			out.width = n
		}
	}
	return out
}

// merit rates a delimiter: by the share of lines that have the usual number of
// fields, and on a tie by the share of fields that come out as numbers.
func (s sample) merit() float64 {
	if s.width == 1 {
		return 0
	}
	var regular, numbers, fields float64
	for i, r := range s.records {
		if len(r.fields) != s.width {
			continue
		}
		regular++
		for _, f := range r.fields {
			if i < 20 {
				fields++
				if isNumber(f) && !strings.HasSuffix(f, ",") {
					numbers++
				}
			}
		}
	}
	lines := float64(len(s.records))
	if s.broken {
		lines++
	}
	return (regular + numbers/(2*fields+1)) / lines
}

// guessDelimiter returns the sample as its most likely delimiter cuts it.
// Spaces and commas occur inside values, so they have to do better than a tab
// or a semicolon, not just as well.
func guessDelimiter(head []byte, whole bool) sample {
	best, bestMerit := cutSample(head, whole, ','), 0.0
	comma := best
	for _, delimiter := range []byte{'\t', ';', ',', '|', ' '} {
		if bytes.IndexByte(head, delimiter) < 0 {
			continue
		}
		s := comma
		if delimiter != ',' {
			s = cutSample(head, whole, delimiter)
		}
		merit := s.merit()
		if delimiter == ' ' && (merit < 0.6 || bestMerit > 0 && s.width <= best.width && merit < bestMerit+0.5/float64(len(s.records)) && !s.hasDecimalCommas()) {
			continue
		}
		if merit > bestMerit {
			best, bestMerit = s, merit
		}
	}
	return best
}

func (s sample) hasDecimalCommas() bool {
	last := s.records[len(s.records)-1]
	return slices.ContainsFunc(last.fields, func(f string) bool {
		return strings.Contains(strings.Trim(f, ","), ",") && isNumber(f)
	})
}

// least returns how many fields a row needs: the usual number, less those that
// are empty all through the sample, as after a delimiter that ends each line.
func (s sample) least() int {
	least := 1
	for _, r := range s.records {
		if len(r.fields) == s.width {
			least = max(least, r.reach())
		}
	}
	return least
}

// titleLines returns how many records stand above the table. One that is a
// lone text or a comment is a title. Other lines that do not fit count only if
// a header follows, since they may be broken rows.
func (s sample) titleLines(like *Schema) int {
	const longestTitle = 50
	least := s.least()
	sure := 0
	for i, r := range s.records[:min(len(s.records), longestTitle)] {
		fits := len(r.fields) >= least && r.reach() <= s.width
		next := s.records[i+1:]
		padded := fits && least > 1 && 2*r.filled() <= least && r.reach() <= 2 && r.fields[0] != "" && !isNumber(r.fields[0]) &&
			s.headerFollows(next, like)
		switch {
		case len(next) > 0 && (padded || !fits && (r.filled() == 1 && !isNumber(r.fields[0]) || r.isComment())):
			if sure == i {
				sure++
			}
		case !fits:
		case sure == i || guessHeader(s.records[i:], like) == surelyHeader:
			return i
		default:
			return sure
		}
	}
	return sure
}

// headerFollows reports whether the first of the records that is mostly filled
// is a header.
func (s sample) headerFollows(records []record, like *Schema) bool {
	least := s.least()
	i := slices.IndexFunc(records, func(r record) bool { return 2*r.filled() > least })
	return i >= 0 && i < len(records)-1 && guessHeader(records[i:], like) >= likelyHeader
}

// hasRowNames recognises what R writes: a header with no field above the
// quoted row names.
func (s sample) hasRowNames(records []record) bool {
	return len(records) > 2 && len(records[0].fields) == s.width-1 && s.least() == s.width &&
		!slices.ContainsFunc(records, func(r record) bool { return !r.quoted })
}

// A verdict says whether a record is a header.
type verdict int

const (
	surelyData verdict = iota
	likelyData
	likelyHeader
	surelyHeader
)

// evidence counts the columns by how their first cell compares with the rest.
type evidence struct {
	misfits  int // a word above numbers, dates or booleans
	typed    int // a number, date or boolean above others
	repeats  int // a word that occurs again
	uniques  int // a word that does not, although the others do
	outliers int // of the typed, numbers outside the range of the rest
}

// guessHeader judges the first of the records.
func guessHeader(records []record, like *Schema) verdict {
	first := records[0].fields
	if like != nil && like.names(first) {
		return surelyHeader
	}
	var e evidence
	for j := range first {
		e.weigh(records, j)
	}
	distinct := len(slices.Compact(slices.Sorted(slices.Values(first)))) == len(first)
	switch {
	case e.misfits > 0 && e.misfits >= e.repeats && (distinct || e.misfits > e.typed):
		return surelyHeader
	case len(first) > 2 && e.repeats == 0 && countsUp(first) && len(records) > 10 && (e.uniques > 0 || 2*e.outliers > len(first)):
		return likelyHeader
	case e.typed > 0 || e.repeats > e.uniques:
		return surelyData
	case !distinct && e.repeats > 0, like != nil && e.uniques == 0 && e.repeats == 0 && like.fitsByPosition(len(first)):
		return likelyData
	case e.uniques > 0 && e.repeats == 0 && distinct:
		return surelyHeader
	case len(records) == 1 && (!distinct || slices.ContainsFunc(first, isNumber)):
		return likelyData
	}
	return likelyHeader
}

func (e *evidence) weigh(records []record, j int) {
	top := records[0].fields[j]
	if spellsNoNumber(top) {
		return
	}
	isTyped := func(s string) bool {
		_, family := parseBool(s)
		return family != 0 && len(s) > 1 || isNumber(s) || isDate(s)
	}
	value, _ := parseNumber(top, '.')
	seen := map[string]bool{}
	var present, typed, lower, higher int
	for _, r := range records[1:] {
		if j >= len(r.fields) || spellsNoNumber(r.fields[j]) || slices.Equal(r.fields, records[0].fields) && !isTyped(top) && hasTyped(records[1]) {
			continue
		}
		s := r.fields[j]
		known, ok := seen[s]
		if !ok {
			known = (typed > 0 || present < 10) && isTyped(s)
			seen[s] = known
			if v, ok := parseNumber(s, '.'); ok && v <= value {
				lower++
			}
			if v, ok := parseNumber(s, '.'); ok && v >= value {
				higher++
			}
		}
		if present++; known {
			typed++
		}
	}
	_, repeated := seen[top]
	switch {
	case isTyped(top):
		e.typed++
		if lower == 0 || higher == 0 {
			e.outliers++
		}
	case repeated:
		e.repeats++
	case typed > 0 && 5*typed >= 4*present:
		e.misfits++
	case present >= 2*len(seen) && present > 0:
		e.uniques++
	}
}

func hasTyped(r record) bool { return slices.ContainsFunc(r.fields, isNumber) }

// countsUp reports whether the numbers among the fields are consecutive, as
// are years and the default names of pandas.
func countsUp(fields []string) bool {
	count, last := 0, 0
	for _, f := range fields {
		if !isNumber(f) {
			continue
		}
		n, err := strconv.Atoi(f)
		if err != nil || count > 0 && n != last+1 {
			return false
		}
		count, last = count+1, n
	}
	return count > 1
}

// names reports whether the fields are, for the most part, the schema's names.
func (s *Schema) names(fields []string) bool {
	known := make(map[string]bool, len(s.Columns))
	for _, name := range s.Columns {
		known[foldName(name)] = true
	}
	matches := 0
	for _, f := range fields {
		if key := foldName(f); known[key] {
			matches++
			delete(known, key)
		}
	}
	return 2*matches > min(len(fields), len(s.Columns))
}

func (s *Schema) fitsByPosition(width int) bool {
	_, err := s.byPosition(width)
	return err == nil
}
