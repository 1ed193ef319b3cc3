package dataset

import (
	"math"
	"slices"
)

const (
	// indexedEntries is how many spellings a builder remembers for reuse, and how
	// many a column of numbers or dates may have and still keep them. Later ones
	// get an entry at each occurrence, which costs less than indexing them.
	indexedEntries = 1 << 13
	// wholeEntries is how many entries a builder has before it parks whole numbers.
	// Their spelling is the standard one, so nothing is lost, and parsing one is
	// faster than finding it.
	wholeEntries = 200
	// entryBytes and slotBytes are the overhead of an entry, and the size of a place
	// in the index, for the memory cap.
	entryBytes, slotBytes = 32, 4
)

// keepSpellings, as a builder's mark, parks no number.
const keepSpellings = 0xff

// A textBuilder collects the cells of a column before its kind is known.
type textBuilder struct {
	lexicon
	mark   byte // the decimal mark, if the options state it, or keepSpellings
	owed   int  // parked rows at the end, whose codes are added all at once
	parked parked
	codes  codes
	single [128]uint8 // 1 + the entry of a one-byte cell, to spare the index
}

// parkPlain adds the cell as a parked number, if it is a plain one.
func (b *textBuilder) parkPlain(cell []byte) bool {
	v, ok := parsePlain(cell, b.mark)
	if !ok || b.mark == keepSpellings {
		return false
	}
	b.owe()
	b.parked.add(v)
	return true
}

// owe notes a row whose number is about to be parked.
func (b *textBuilder) owe() {
	if b.parked.count() == 0 {
		b.parked.standIn = b.newEntry([]byte("0"))
	}
	b.owed++
}

// code adds the entry of a cell that is not parked.
func (b *textBuilder) code(entry int) {
	if b.owed > 0 {
		b.codes.repeat(b.parked.standIn, b.owed)
		b.owed = 0
	}
	b.codes.add(entry)
}

func (b *textBuilder) add(cell []byte) {
	single := len(cell) == 1 && cell[0] < 128
	if single && b.single[cell[0]] != 0 {
		b.code(int(b.single[cell[0]]) - 1)
		return
	}
	if len(b.ends) >= wholeEntries && b.mark != keepSpellings {
		if n, ok := parseWhole(cell); ok {
			b.owe()
			b.parked.addWhole(n)
			return
		}
	}
	// Among many distinct numbers a long one is not worth looking up, unless it
	// is padded with zeros that its float would lose.
	const short = 8
	if len(b.ends) > indexedEntries && len(cell) > short && cell[len(cell)-1] != '0' && b.parkPlain(cell) {
		return
	}
	entry, known := b.find(cell)
	if !known && b.indexed == indexedEntries && b.parkPlain(cell) {
		return
	}
	if !known {
		entry = b.newEntry(cell)
		switch {
		case single && entry < math.MaxUint8:
			b.single[cell[0]] = uint8(entry + 1)
		case b.indexed < indexedEntries:
			b.index(entry)
		}
	}
	b.code(entry)
}

func (b *textBuilder) bytes() int64 {
	return int64(cap(b.blob)) + 8*int64(cap(b.codes.words)) + b.parked.bytes() + int64(b.owed) +
		entryBytes*int64(len(b.ends)) + slotBytes*int64(len(b.slots))
}

// finish empties the builder into a Category, each spelling put through tidy.
func (b *textBuilder) finish(name string, tidy func(string) string) *Column {
	packed := b.codes
	if b.owed > 0 {
		packed.words = slices.Clone(packed.words) // a copy of the builder may go on
		packed.repeat(b.parked.standIn, b.owed)
	}
	c := &Column{name: name, kind: Category, rows: packed.count, codes: &packed, parked: b.parked, text: make([]string, len(b.ends))}
	blob, start := string(b.blob), 0
	for entry, end := range b.ends {
		c.text[entry] = tidy(blob[start:end])
		if c.text[entry] == "" && clean(blob[start:end]) != "" {
			c.blank(entry, clean(blob[start:end]))
		}
		start = end
	}
	*b = textBuilder{}
	return c
}

// A numberBuilder collects a column of numbers: as codes while few are
// distinct, and one by one after that.
type numberBuilder struct {
	codes codes
	value []float64
	index map[uint64]int
	dense bool
}

func (b *numberBuilder) add(v float64) {
	const scanned, coded = 4, 256
	if b.dense {
		b.value = append(b.value, v)
		return
	}
	if entry := slices.Index(b.value[:min(len(b.value), scanned)], v); entry >= 0 {
		b.codes.add(entry)
		return
	}
	entry, known := b.index[math.Float64bits(v)]
	if !known && len(b.value) == coded {
		*b = numberBuilder{dense: true, value: append(b.finish("").Numbers(), v)}
		return
	}
	if !known {
		if b.index == nil {
			b.index = map[uint64]int{}
		}
		entry = len(b.value)
		b.index[math.Float64bits(v)] = entry
		b.value = append(b.value, v)
	}
	b.codes.add(entry)
}

func (b *numberBuilder) finish(name string) *Column {
	if b.dense {
		return &Column{name: name, kind: Number, rows: len(b.value), value: b.value}
	}
	packed := b.codes
	return &Column{name: name, kind: Number, rows: packed.count, codes: &packed, value: b.value}
}
