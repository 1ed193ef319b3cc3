package dataset

import (
	"math"
	"slices"
)

const (
	// indexedEntries is how many spellings a builder remembers for reuse. Later
	// ones get an entry at each occurrence, which costs less than indexing them.
	indexedEntries = 1 << 13
	// spelledEntries is how many entries a column of numbers or dates may have
	// and still keep their spellings.
	spelledEntries = 1 << 16
	// entryBytes and indexBytes estimate the overhead of an entry, and of its
	// place in the index, for the memory cap.
	entryBytes, indexBytes = 32, 48
)

// A textBuilder collects the cells of a column before its kind is known.
type textBuilder struct {
	codes  codes
	blob   []byte // the entries' spellings, end to end
	ends   []int
	index  map[string]int
	single [128]uint8 // 1 + the entry of a one-byte cell, to spare the map
}

func (b *textBuilder) add(cell []byte) {
	single := len(cell) == 1 && cell[0] < 128
	if single && b.single[cell[0]] != 0 {
		b.codes.add(int(b.single[cell[0]]) - 1)
		return
	}
	entry, known := b.index[string(cell)]
	if !known {
		entry = len(b.ends)
		b.blob = append(b.blob, cell...)
		b.ends = append(b.ends, len(b.blob))
		switch {
		case single && entry < math.MaxUint8:
			b.single[cell[0]] = uint8(entry + 1)
		case b.index == nil:
			b.index = map[string]int{string(cell): entry}
		case len(b.index) < indexedEntries:
			b.index[string(cell)] = entry
		}
	}
	b.codes.add(entry)
}

func (b *textBuilder) bytes() int64 {
	return int64(cap(b.blob)) + 8*int64(cap(b.codes.words)) +
		entryBytes*int64(len(b.ends)) + indexBytes*int64(len(b.index))
}

// finish empties the builder into a Category, each spelling put through tidy.
func (b *textBuilder) finish(name string, tidy func(string) string) *Column {
	packed := b.codes
	c := &Column{name: name, kind: Category, rows: packed.count, codes: &packed, text: make([]string, len(b.ends))}
	blob, start := string(b.blob), 0
	for entry, end := range b.ends {
		c.text[entry] = tidy(blob[start:end])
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
