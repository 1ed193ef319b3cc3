package dataset

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
)

// A scanner cuts UTF-8 or single-byte text into records and fields, with the
// quoting of RFC 4180. Unlike encoding/csv it takes any line end, runs of
// blanks as one delimiter and blanks around quotes, and it stops at a limit
// instead of holding a field of any length.
type scanner struct {
	in        *bufio.Reader
	delimiter byte // a space stands for any run of spaces and tabs

	// The current record. Its buffers are reused by the next.
	data   []byte
	ends   []int
	line   int  // where it began, from 1
	quoted bool // its first field was in quotes

	lines    int // line ends passed
	state    scanState
	afterCR  bool
	fieldLen int // len(data) where the current field began
}

type scanState uint8

const (
	beforeField scanState = iota
	inField
	inQuotes
	afterQuote  // the next byte tells a closing quote from a doubled one
	afterQuotes // blanks may follow the closing quote
)

func newScanner(r io.Reader, delimiter byte) *scanner {
	return &scanner{in: bufio.NewReaderSize(r, 64<<10), delimiter: delimiter}
}

func (s *scanner) field(i int) []byte {
	if i == 0 {
		return s.data[:s.ends[0]]
	}
	return s.data[s.ends[i-1]:s.ends[i]]
}

// fields returns a trimmed copy of the record.
func (s *scanner) fields() []string {
	fields := make([]string, len(s.ends))
	for i := range fields {
		fields[i] = trim(string(s.field(i)))
	}
	return fields
}

// blankFrom reports whether the record holds nothing from field i on.
func (s *scanner) blankFrom(i int) bool {
	if i == 0 {
		return len(bytes.TrimSpace(s.data)) == 0
	}
	return len(bytes.TrimSpace(s.data[s.ends[i-1]:])) == 0
}

// next reads a record, or returns io.EOF. An empty line has one empty field.
func (s *scanner) next() error {
	s.data, s.ends, s.line, s.state, s.quoted, s.fieldLen = s.data[:0], s.ends[:0], s.lines+1, beforeField, false, 0
	for {
		if _, err := s.in.Peek(1); err != nil {
			return s.atEnd(err)
		}
		chunk, _ := s.in.Peek(s.in.Buffered())
		used, done, err := s.consume(chunk)
		s.in.Discard(used)
		if err == nil {
			err = s.checkLimits(done)
		}
		if done || err != nil {
			return err
		}
	}
}

func (s *scanner) atEnd(err error) error {
	switch {
	case err != io.EOF:
		return err
	case s.state == inQuotes:
		return fmt.Errorf("%w: line %d, field %d: a quote is opened and never closed", ErrFormat, s.line, len(s.ends)+1)
	case s.state == beforeField && len(s.ends) == 0:
		return io.EOF
	}
	s.endRecord()
	return s.checkLimits(true)
}

func (s *scanner) checkLimits(done bool) error {
	if len(s.ends) > MaxColumns {
		return fmt.Errorf("%w: line %d has more than %d fields", ErrLimit, s.line, MaxColumns)
	}
	if len(s.data) <= MaxFieldBytes {
		return nil
	}
	long := len(s.data)-s.fieldLen > MaxFieldBytes
	for i := 0; done && i < len(s.ends); i++ {
		long = long || len(s.field(i)) > MaxFieldBytes
	}
	if long {
		return fmt.Errorf("%w: line %d has a field of more than %d bytes; is a quote left open?", ErrLimit, s.line, MaxFieldBytes)
	}
	if len(s.data) > MaxRowBytes {
		return fmt.Errorf("%w: line %d has more than %d bytes", ErrLimit, s.line, MaxRowBytes)
	}
	return nil
}

func (s *scanner) endField() {
	s.fieldLen, s.state = len(s.data), beforeField
	s.ends = append(s.ends, s.fieldLen)
}

func (s *scanner) endRecord() {
	if s.state != beforeField || s.delimiter != ' ' || len(s.ends) == 0 {
		s.endField()
	}
}

// consume takes bytes from chunk up to the end of the record.
func (s *scanner) consume(chunk []byte) (used int, done bool, err error) {
	for i, c := range chunk {
		wasCR := s.afterCR
		s.afterCR = c == '\r'
		switch {
		case c > '"' && c != s.delimiter && s.state <= inField: // most bytes
			s.data, s.state = append(s.data, c), inField
		case c == '\n' && wasCR:
		case c == '\n' || c == '\r':
			s.lines++
			if s.state != inQuotes {
				s.endRecord()
				return i + 1, true, nil
			}
			s.data = append(s.data, '\n')
		case c == 0:
			return i, false, fmt.Errorf("%w: line %d holds a zero byte: the file is not text, or not in this encoding", ErrFormat, s.lines+1)
		case s.state == inQuotes && c == '"':
			s.state = afterQuote
		case s.state == inQuotes, s.state == afterQuote && c == '"':
			s.data, s.state = append(s.data, c), inQuotes
		case c == s.delimiter || c == '\t' && s.delimiter == ' ':
			if s.delimiter != ' ' || s.state != beforeField {
				s.endField()
			}
		case (c == ' ' || c == '\t') && s.state == beforeField, c == endOfFileMark:
		case (c == ' ' || c == '\t') && s.state >= afterQuote:
			s.state = afterQuotes
		case s.state >= afterQuote:
			return i, false, fmt.Errorf(`%w: line %d, field %d: text follows the closing quote; write a quote inside quotes as ""`, ErrFormat, s.lines+1, len(s.ends)+1)
		case c == '"' && s.state == beforeField:
			s.state, s.quoted = inQuotes, s.quoted || len(s.ends) == 0
		default:
			s.data, s.state = append(s.data, c), inField
		}
	}
	return len(chunk), false, nil
}

// endOfFileMark is the Ctrl-Z with which DOS programs end a file.
const endOfFileMark = 0x1a
