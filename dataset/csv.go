package dataset

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"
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
	// empty field is always missing. Among numbers, "-999" also matches -999.0.
	Missing []string
	// Kinds sets the kinds of columns, given by name or by number from 1.
	Kinds map[string]Kind
	// Like reads the file as new data for a model trained on this schema. The
	// columns are named as by [Schema.Align] and read as they were in training,
	// other columns are categories, and a row of empty fields is kept as a row
	// of missing values.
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
	total     [][]byte // a row that is held back
	legacy    string   // a value that was not UTF-8, decoded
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
	head, r, whole, err := peekSample(r)
	if err != nil {
		return err
	}
	var s sample
	if delimiter = cmp.Or(byte(c.options.Delimiter), delimiter); delimiter != 0 {
		s = cutSample(head, whole, delimiter)
	} else if s = guessDelimiter(head, whole, c.options.Like); s.delimiter != ',' && s.width > 1 {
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
	for j := range c.columns {
		c.columns[j].mark = byte(c.options.Decimal)
	}
	if c.options.Like != nil && len(records) == len(s.records) {
		c.firstLine = 0 // without a header, rows of missing values may come first
	}
	if c.options.Header == HeaderGuess && !rowNames {
		switch v := guessHeader(records, c.options.Like); v {
		case surelyData, likelyData:
			c.notes = append(c.notes, Note{Warning: v == likelyData, Message: fmt.Sprintf("no header: line %d is read as data", first.line)})
			return
		case likelyHeader:
			c.notes.warn("", "line %d is read as the header, though it may be data", first.line)
		}
	}
	if c.options.Header == HeaderAbsent {
		return
	}
	c.header, c.firstLine = append(first.fields, make([]string, width)...)[:width], first.line+1
	if c.options.Header == HeaderGuess && startsWithUnits(records[1:], c.options.Like != nil) {
		c.notes.warn("", "skipped line %d, which seems to give units or types, not values", records[1].line)
		c.firstLine = records[1].line + 1
	}
}

func (c *csvReader) readRows() error {
	s, memory := c.scanner, cmp.Or(c.options.Memory, defaultMemory)
	var blank, comments, headers, unchecked int
	var gap bool // new data of one column has an empty line, which may be a missing value, above a row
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
		case n < c.least && !s.quoted && (bytes.HasPrefix(s.data, []byte("#")) || bytes.HasPrefix(s.data, []byte("```"))):
			comments++
			continue
		case n < c.least || n > len(c.columns) && !s.blankFrom(len(c.columns)):
			return c.ragged()
		case c.repeatsHeader():
			headers++
			continue
		}
		gap = gap || blank > 0 && c.options.Like != nil && len(c.columns) == 1
		c.addRow()
		if unchecked += len(s.data) + n; unchecked > 1<<18 {
			if err := c.checkLimits(memory); err != nil {
				return err
			}
			unchecked = 0
		}
	}
	if c.total != nil {
		c.notes.warn("", "skipped the last row, %s, which seems to sum up the others", quote(string(c.total[0])))
	}
	if gap {
		c.notes.warn("", `skipped %s, so the rows do not line up with the file's; write "" for a missing value`, counted(blank, "empty line"))
	} else if blank > 0 {
		c.notes.tell("", "skipped %s", counted(blank, "empty row"))
	}
	if comments > 0 {
		c.notes.warn("", "skipped %s", counted(comments, "comment line"))
	}
	if headers > 0 {
		c.notes.warn("", "skipped %s repeating the header", counted(headers, "line"))
	}
	return c.checkLimits(memory)
}

// addRow adds the scanner's record. One that may be a closing row of totals is
// held back until another follows, except in new data, where every row is owed a
// prediction.
func (c *csvReader) addRow() {
	s := c.scanner
	if c.total != nil {
		for j, field := range c.total {
			c.columns[j].add(field)
		}
		c.total = nil
		c.rows++
	}
	if first := s.field(0); c.options.Like == nil && c.rows > 2 && len(c.columns) > 1 && spellsTotal(first) && !c.columns[0].holds(first) {
		c.total = make([][]byte, len(c.columns))
		for j := range min(len(s.ends), len(c.total)) {
			c.total[j] = bytes.Clone(s.field(j))
		}
		return
	}
	start := 0
	for j := range c.columns {
		end := s.ends[min(j, len(s.ends)-1)]
		c.columns[j].add(s.data[start:end])
		start = end
	}
	c.rows++
}

func spellsTotal(field []byte) bool {
	if len(field) < len("sum") || len(field) > len("grand total: ") || isDigit(field[0]) {
		return false
	}
	switch strings.ToLower(strings.TrimRight(string(field), ": ")) {
	case "total", "totals", "grand total", "sum", "summe", "gesamt":
		return true
	}
	return false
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
