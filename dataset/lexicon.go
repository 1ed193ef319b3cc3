package dataset

import (
	"bytes"
	"hash/maphash"
)

// A lexicon is the entries of a column that is being read, and an index of some of
// them. The index is not a map because a wide table has hundreds, which take turns in
// the processor's cache: these slots are far smaller, and hold no pointers.
type lexicon struct {
	blob []byte // end to end
	ends []int

	slots   []slot // a power of two of them, at most half in use
	indexed int
}

// A slot is zero if it is free.
type slot struct {
	tag   uint16 // the top of the hash
	entry uint16 // plus 1; the index is full long before that overflows
}

var spellingSeed = maphash.MakeSeed()

func (l *lexicon) newEntry(cell []byte) int {
	l.blob = append(l.blob, cell...)
	l.ends = append(l.ends, len(l.blob))
	return len(l.ends) - 1
}

func (l *lexicon) spelling(entry int) []byte {
	if entry == 0 {
		return l.blob[:l.ends[0]]
	}
	return l.blob[l.ends[entry-1]:l.ends[entry]]
}

// find returns the indexed entry that is spelled as the cell.
func (l *lexicon) find(cell []byte) (entry int, known bool) {
	if l.indexed == 0 {
		return 0, false
	}
	hash, mask := maphash.Bytes(spellingSeed, cell), uint64(len(l.slots)-1)
	for i := hash & mask; l.slots[i].entry != 0; i = (i + 1) & mask {
		if at := l.slots[i]; at.tag == uint16(hash>>48) && bytes.Equal(l.spelling(int(at.entry-1)), cell) {
			return int(at.entry - 1), true
		}
	}
	return 0, false
}

// index lets find return the entry.
func (l *lexicon) index(entry int) {
	if l.indexed++; 2*l.indexed > len(l.slots) {
		old := l.slots
		l.slots = make([]slot, max(16, 4*len(old)))
		for _, at := range old {
			if at.entry != 0 {
				l.place(int(at.entry - 1))
			}
		}
	}
	l.place(entry)
}

func (l *lexicon) place(entry int) {
	hash, mask := maphash.Bytes(spellingSeed, l.spelling(entry)), uint64(len(l.slots)-1)
	i := hash & mask
	for l.slots[i].entry != 0 {
		i = (i + 1) & mask
	}
	l.slots[i] = slot{uint16(hash >> 48), uint16(entry + 1)}
}
