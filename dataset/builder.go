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
	// entryBytes and slotBytes are the overhead of an entry, and the size of a place
	// in the index, for the memory cap.
	entryBytes, slotBytes = 32, 4
)

// keepSpellings, as a builder's mark, parks no number.
const keepSpellings = 0xff

// A textBuilder collects the cells of a column before its kind is known.
type textBuilder struct {
	lexicon
	codes  codes
	single [128]uint8 // 1 + the entry of a one-byte cell, to spare the index
	parked parked
	mark   byte // the decimal mark, if the options state it, or keepSpellings
}

// parked holds the plain numbers that came after the index was full, in 8 bytes
// each instead of an entry. Their rows share one entry that stands in for them.
type parked struct {
	blocks  [][]float64 // of parkedBlock values, so that growing copies nothing
	count   int
	standIn int
}

const parkedBlock = 4096

func (p *parked) at(i int) float64 { return p.blocks[i/parkedBlock][i%parkedBlock] }

// park adds the cell as a parked number, if it is a plain one.
func (b *textBuilder) park(cell []byte) bool {
	v, ok := parsePlain(cell, b.mark)
	if !ok || b.mark == keepSpellings {
		return false
	}
	p := &b.parked
	if p.count == 0 {
		p.standIn = b.newEntry([]byte("0"))
	}
	if p.count%parkedBlock == 0 {
		p.blocks = append(p.blocks, make([]float64, parkedBlock))
	}
	p.blocks[p.count/parkedBlock][p.count%parkedBlock] = v
	p.count++
	b.codes.add(p.standIn)
	return true
}

func (b *textBuilder) holds(cell []byte) bool {
	_, known := b.find(cell)
	return known
}

func (b *textBuilder) add(cell []byte) {
	single := len(cell) == 1 && cell[0] < 128
	if single && b.single[cell[0]] != 0 {
		b.codes.add(int(b.single[cell[0]]) - 1)
		return
	}
	// Among many distinct numbers a long one is not worth looking up, unless it
	// is padded with zeros that its float would lose.
	const short = 8
	if b.parked.count > 0 && len(cell) > short && cell[len(cell)-1] != '0' && b.park(cell) {
		return
	}
	entry, known := b.find(cell)
	if !known && b.indexed == indexedEntries && b.park(cell) {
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
	b.codes.add(entry)
}

func (b *textBuilder) bytes() int64 {
	return int64(cap(b.blob)) + 8*int64(cap(b.codes.words)+b.parked.count) +
		entryBytes*int64(len(b.ends)) + slotBytes*int64(len(b.slots))
}

// finish empties the builder into a Category, each spelling put through tidy.
func (b *textBuilder) finish(name string, tidy func(string) string) *Column {
	packed := b.codes
	c := &Column{name: name, kind: Category, rows: packed.count, codes: &packed, parked: b.parked, text: make([]string, len(b.ends))}
	blob, start := string(b.blob), 0
	for entry, end := range b.ends {
		c.text[entry] = tidy(blob[start:end])
		start = end
	}
	*b = textBuilder{}
	return c
}

// unparked returns a Category with an entry for each parked number.
func (c *Column) unparked() *Column {
	if c.parked.count == 0 {
		return c
	}
	out := &Column{name: c.name, kind: Category, rows: c.rows, unnamed: c.unnamed, codes: new(codes), text: slices.Clip(c.text)}
	for row := range c.rows {
		entry := c.entry(row)
		if entry == c.parked.standIn {
			entry = len(out.text)
			out.text = append(out.text, formatNumber(c.parked.at(entry-len(c.text))))
		}
		out.codes.add(entry)
	}
	return out
}

// dropSpellings leaves a column of numbers or dates with one value a row.
func (c *Column) dropSpellings() {
	values, next := make([]float64, c.rows), 0
	for row := range values {
		if entry := c.entry(row); next < c.parked.count && entry == c.parked.standIn {
			values[row] = c.parked.at(next)
			next++
		} else {
			values[row] = c.value[entry]
		}
	}
	c.value, c.codes, c.text, c.parked = values, nil, nil, parked{}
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
