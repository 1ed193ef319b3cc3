package dataset

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// HeaderMode says whether a file's first row holds the column names.
type HeaderMode int

// Without a header the columns are named column1, column2 and so on.
const (
	HeaderGuess HeaderMode = iota
	HeaderPresent
	HeaderAbsent
)

// CSVOptions overrides the guesses of [ReadCSV]. The zero value guesses all.
type CSVOptions struct {
	// Delimiter is an ASCII character. A space stands for any run of blanks.
	Delimiter rune
	Header    HeaderMode
	// SkipLines is the number of lines above the table. With 0 a title is
	// looked for, and with a negative number it is not.
	SkipLines int
	// Encoding is a name such as "utf-16le", "windows-1250" or "shift_jis".
	Encoding string
	// Decimal is the decimal mark, '.' or ','.
	Decimal   rune
	DateOrder DateOrder
	// Missing, if not nil, replaces the usual spellings of a missing value. An
	// empty field is always missing.
	Missing []string
	// Kinds sets the kinds of columns, given by name or by number from 1.
	Kinds map[string]Kind
	// Like reads the file as new data for a model trained on this schema. The
	// columns are named as by [Schema.Align] and read as they were in training,
	// and a row of empty fields is kept as a row of missing values.
	Like *Schema
	// Memory caps the table, in bytes: 0 for 4 GiB (1 GiB on 32-bit systems).
	Memory int64
}

func (o CSVOptions) check() error {
	switch d := o.Delimiter; {
	case d < 0 || d >= utf8.RuneSelf || d == '"' || d == '\n' || d == '\r':
		return fmt.Errorf("%w: the delimiter cannot be %q", ErrOption, d)
	case o.Header < HeaderGuess || o.Header > HeaderAbsent:
		return fmt.Errorf("%w: unknown header mode %d", ErrOption, o.Header)
	case o.Decimal != 0 && o.Decimal != '.' && o.Decimal != ',':
		return fmt.Errorf("%w: the decimal mark is %q, not a point or a comma", ErrOption, o.Decimal)
	case o.DateOrder != "" && o.DateOrder != DayFirst && o.DateOrder != MonthFirst:
		return fmt.Errorf("%w: the date order is %s, not %s or %s", ErrOption, quote(string(o.DateOrder)), DayFirst, MonthFirst)
	case o.Memory < 0:
		return fmt.Errorf("%w: the memory limit is negative", ErrOption)
	case o.Like != nil:
		return o.Like.Validate()
	}
	return nil
}

// ReadCSV reads delimited text in one pass. It guesses the compression, text
// encoding, delimiter, title, header and each column's kind, and reports the
// guesses in [Table.Notes]. What it cannot tell is an error that wraps
// [ErrAmbiguous] and names the option to set.
//
// The context is checked between reads: it cannot end one that blocks.
func ReadCSV(ctx context.Context, r io.Reader, options CSVOptions) (*Table, error) {
	if r == nil {
		return nil, fmt.Errorf("%w: the reader is nil", ErrEmpty)
	}
	if err := options.check(); err != nil {
		return nil, err
	}
	c := csvReader{ctx: orBackground(ctx), options: options}
	if err := c.open(r); err != nil {
		return nil, err
	}
	if err := c.readRows(); err != nil {
		return nil, err
	}
	return c.table()
}

// A csvReader holds the state of one ReadCSV.
type csvReader struct {
	ctx     context.Context
	options CSVOptions
	notes   notes

	scanner   *scanner
	firstLine int      // of the rows
	header    []string // nil if there is none
	least     int      // fields that a row needs; those up to len(columns) may be absent
	columns   []textBuilder
	rows      int
	legacy    string // a value that was not UTF-8, decoded
}

// open finds the table in the file.
func (c *csvReader) open(r io.Reader) error {
	r, err := decode(c.ctx, r, c.options.Encoding, &c.notes)
	if err != nil {
		return err
	}
	r, skipped, delimiter, err := skipPreamble(r, c.options.SkipLines)
	if err != nil {
		return err
	}
	head, r, err := peek(r, sampleBytes)
	if err != nil {
		return err
	}
	for len(head)%sampleBytes == 0 && len(head) > 0 && len(head) < MaxRowBytes && lineEnds(head) < 8 { // very wide rows
		longer := 2 * len(head)
		if head, r, err = peek(r, longer); err != nil {
			return err
		} else if len(head) < longer {
			break
		}
	}
	var s sample
	if delimiter = cmp.Or(byte(c.options.Delimiter), delimiter); delimiter != 0 {
		s = cutSample(head, len(head)%sampleBytes != 0, delimiter)
	} else if s = guessDelimiter(head, len(head)%sampleBytes != 0); s.delimiter != ',' {
		c.notes.tell("", "fields are separated by %q", s.delimiter)
	}
	c.scanner = newScanner(r, s.delimiter)
	c.scanner.lines = skipped
	if len(s.records) == 0 {
		return c.openBlank()
	}
	for i := range s.records {
		s.records[i].line += skipped
	}
	c.locate(s)
	return c.ctx.Err()
}

func lineEnds(text []byte) int {
	return bytes.Count(text, []byte("\n")) + bytes.Count(text, []byte("\r"))
}

// openBlank finds out why the sample has no record.
func (c *csvReader) openBlank() error {
	for {
		switch err := c.scanner.next(); {
		case err == io.EOF:
			return fmt.Errorf("%w: the file is empty", ErrEmpty)
		case err != nil:
			return err
		case !c.scanner.blankFrom(0):
			return fmt.Errorf("%w: the file is blank up to line %d: skip those lines", ErrFormat, c.scanner.line)
		}
	}
}

// skipPreamble passes a byte-order mark, the given number of lines, and the
// line "sep=;" with which Excel names the delimiter.
func skipPreamble(r io.Reader, lines int) (rest io.Reader, skipped int, delimiter byte, err error) {
	in := newScanner(r, 0).in
	for {
		head, err := in.Peek(len(`"sep=;"` + "\n"))
		if err != nil && err != io.EOF {
			return nil, 0, 0, err
		}
		if bytes.HasPrefix(head, []byte("\ufeff")) {
			in.Discard(len("\ufeff"))
			continue
		}
		head = bytes.TrimPrefix(head, []byte(`"`))
		if skipped == 0 && len(head) > 5 && bytes.EqualFold(head[:4], []byte("sep=")) && head[4] < utf8.RuneSelf &&
			strings.IndexByte("\r\n\"", head[5]) >= 0 && strings.IndexByte("\r\n\"", head[4]) < 0 {
			delimiter, lines = head[4], max(lines, 1)
		}
		break
	}
	for skipped < lines {
		b, err := in.ReadByte()
		if err == io.EOF {
			break
		} else if err != nil {
			return nil, 0, 0, err
		}
		if b == '\r' {
			if next, _ := in.Peek(1); string(next) == "\n" {
				continue
			}
		}
		if b == '\r' || b == '\n' {
			skipped++
		}
	}
	return in, skipped, delimiter, nil
}

// locate settles the title, the header and the number of columns.
func (c *csvReader) locate(s sample) {
	records := s.records
	rowNames := c.options.Header != HeaderAbsent && s.hasRowNames(records)
	if rowNames {
		records[0].fields = slices.Insert(records[0].fields, 0, "")
	} else if c.options.SkipLines == 0 {
		if title := s.titleLines(c.options.Like); title > 0 {
			c.notes.warn("", "skipped %s above the table, beginning with %s", counted(title, "line"), quote(c.toUTF8(records[0].fields[0])))
			records = records[title:]
		}
	}
	first := records[0]
	width := len(first.fields)
	c.least = width
	if least := s.least(); width >= least && first.reach() <= s.width {
		width, c.least = s.width, least
	}
	c.columns, c.firstLine = make([]textBuilder, width), first.line
	if c.options.Header == HeaderGuess && !rowNames {
		switch v := guessHeader(records, c.options.Like); v {
		case surelyData, likelyData:
			c.notes = append(c.notes, Note{Warning: v == likelyData, Message: fmt.Sprintf("no header: line %d is read as data", first.line)})
			return
		case likelyHeader:
			c.notes.warn("", "line %d is read as the header, though it may be data", first.line)
		}
	}
	if c.options.Header != HeaderAbsent {
		c.header = append(first.fields, make([]string, width)...)[:width]
		c.firstLine++
	}
}

func (c *csvReader) readRows() error {
	s, memory := c.scanner, cmp.Or(c.options.Memory, defaultMemory)
	var blank, comments, headers, unchecked int
	for {
		if err := s.next(); err == io.EOF {
			break
		} else if err != nil {
			return err
		}
		n := len(s.ends)
		switch {
		case s.line < c.firstLine:
			continue
		case s.blankFrom(0) && (c.options.Like == nil || n < c.least || n == 1 && !s.quoted):
			blank++
			continue
		case n < c.least && !s.quoted && bytes.HasPrefix(s.data, []byte("#")):
			comments++
			continue
		case n < c.least || n > len(c.columns) && !s.blankFrom(len(c.columns)):
			return c.ragged()
		case c.repeatsHeader():
			headers++
			continue
		}
		for j := range c.columns {
			if j < n {
				c.columns[j].add(s.field(j))
			} else {
				c.columns[j].add(nil)
			}
		}
		c.rows++
		if unchecked += len(s.data) + n; unchecked > 1<<18 {
			if err := c.checkLimits(memory); err != nil {
				return err
			}
			unchecked = 0
		}
	}
	if blank > 0 {
		c.notes.tell("", "skipped %s", counted(blank, "empty row"))
	}
	if comments > 0 {
		c.notes.warn("", "skipped %s beginning with #", counted(comments, "short line"))
	}
	if headers > 0 {
		c.notes.warn("", "skipped %s repeating the header", counted(headers, "line"))
	}
	return c.checkLimits(memory)
}

func (c *csvReader) ragged() error {
	s, model, advice := c.scanner, "the first row", ""
	if c.header != nil {
		model = "the header"
	}
	if len(s.ends) > len(c.columns) {
		advice = "; a value that holds the delimiter needs quotes"
	}
	return fmt.Errorf("%w: line %d has %s separated by %q, but %s has %d%s",
		ErrFormat, s.line, counted(len(s.ends), "field"), s.delimiter, model, c.least, advice)
}

// repeatsHeader finds the headers of files that were joined end to end.
func (c *csvReader) repeatsHeader() bool {
	if len(c.header) < 2 || !bytes.HasSuffix(c.scanner.field(0), []byte(c.header[0])) {
		return false
	}
	for j := range c.least {
		if trim(string(c.scanner.field(j))) != c.header[j] {
			return false
		}
	}
	return slices.ContainsFunc(c.header, func(name string) bool { return len(name) > 1 && !isNumber(name) })
}

func (c *csvReader) checkLimits(memory int64) error {
	var used int64
	for j := range c.columns {
		used += c.columns[j].bytes()
	}
	if used > memory {
		return fmt.Errorf("%w: at line %d the table takes more than the memory limit of %d bytes", ErrLimit, c.scanner.line, memory)
	}
	return checkSize(c.rows, 0)
}

// toUTF8 reads text that is not UTF-8 as Windows-1252. Doing so value by value
// also serves a file whose first accent comes late.
func (c *csvReader) toUTF8(s string) string {
	if utf8.ValidString(s) {
		return s
	}
	s, _ = charmap.Windows1252.NewDecoder().String(s) // every byte has a meaning
	c.legacy = cmp.Or(c.legacy, s)
	return s
}

// table names the columns and gives them their kinds.
func (c *csvReader) table() (*Table, error) {
	if c.rows == 0 {
		return nil, fmt.Errorf("%w: the file has a header and no rows", ErrEmpty)
	}
	g := guesser{ctx: c.ctx, delimiter: c.scanner.delimiter, forced: style{decimal: byte(c.options.Decimal), order: c.options.DateOrder}}
	if like := c.options.Like; like != nil {
		g.style = style{order: like.DateOrder, missing: like.Missing}
		if like.Decimal != "" {
			g.style.decimal = like.Decimal[0]
		}
	}
	if c.options.Missing != nil {
		g.style.missing = append([]string{""}, c.options.Missing...)
	}
	columns, err := c.textColumns(g.style)
	if err != nil {
		return nil, err
	}
	t, err := (&Table{unnamed: c.header == nil}).withColumns(columns)
	if err == nil && c.options.Like != nil {
		t, err = c.options.Like.Align(t)
	}
	if err != nil {
		return nil, err
	}
	kinds, err := c.statedKinds(t)
	if err != nil {
		return nil, err
	}
	g.notes = c.notes
	if err := g.assign(t.columns, kinds); err != nil {
		return nil, err
	}
	t.notes, t.style = g.notes, g.style
	return t, c.ctx.Err()
}

// textColumns returns the columns as categories, without those that have
// neither a name nor a value.
func (c *csvReader) textColumns(s style) ([]*Column, error) {
	tidy := func(cell string) string { return s.tidy(unformula(c.toUTF8(cell))) }
	var columns []*Column
	taken := map[string]bool{}
	for j := range c.header {
		c.header[j] = trim(c.toUTF8(c.header[j]))
		taken[c.header[j]] = false
	}
	positional := c.header == nil && c.options.Like != nil && c.options.Like.fitsByPosition(len(c.columns))
	for j := range c.columns {
		if err := c.ctx.Err(); err != nil {
			return nil, err
		}
		name := ""
		if c.header != nil {
			name = c.header[j]
		}
		if name == "" && len(c.columns[j].blob) == 0 && (c.header != nil || j >= c.least) && !positional {
			continue
		}
		column := c.columns[j].finish(cmp.Or(name, numberedName(j)), tidy)
		column.unnamed = c.header != nil && name == ""
		if base := column.name; taken[base] {
			for n, clash := j+1, true; clash; n++ {
				column.name = base + "_" + strconv.Itoa(n)
				_, clash = taken[column.name]
			}
			c.notes.warn(column.name, "is column %d, renamed because an earlier one is named %s too", j+1, quote(base))
		}
		taken[column.name] = true
		columns = append(columns, column)
	}
	if c.legacy != "" {
		c.notes.warn("", "the text is not UTF-8 and is read as Windows-1252, which gives %s; set the encoding if that is wrong", quote(c.legacy))
	}
	return columns, nil
}

// unformula unwraps ="007", which is how exports keep Excel from taking a code
// for a number.
func unformula(cell string) string {
	if len(cell) >= 3 && strings.HasPrefix(cell, `="`) && strings.HasSuffix(cell, `"`) {
		return cell[2 : len(cell)-1]
	}
	return cell
}

// statedKinds returns the kind that the options give each column, if any.
func (c *csvReader) statedKinds(t *Table) ([]Kind, error) {
	kinds := make([]Kind, len(t.columns))
	if like := c.options.Like; like != nil {
		for i, name := range like.Columns {
			j, ok := t.byName[name]
			switch kind := like.Kinds[i]; {
			case !ok || name == like.Target || kind == Boolean:
			case kind == Ordered:
				kinds[j] = Category
			case kind == Category || !isBoolean(t.columns[j].text):
				kinds[j] = kind
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(c.options.Kinds)) {
		j, err := t.find(name)
		if err == nil {
			err = checkKind(name, c.options.Kinds[name])
		}
		if err != nil {
			return nil, err
		}
		kinds[j] = c.options.Kinds[name]
	}
	return kinds, nil
}
