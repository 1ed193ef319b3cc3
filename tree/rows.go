package tree

import (
	"iter"
	"math/bits"
)

// rowSet lists the words of a bitset of rows that are not zero, so that work on
// a node deep in a tree is in proportion to its rows.
type rowSet []rowWord

type rowWord struct {
	index int
	bits  uint64
}

func allRows(count int) rowSet {
	set := make(rowSet, (count+63)/64)
	for i := range set {
		set[i] = rowWord{i, ^uint64(0) >> max(0, 64*(i+1)-count)}
	}
	return set
}

// split returns the rows that are 0 and those that are 1 in column.
func (s rowSet) split(column []uint64) (left, right rowSet) {
	left, right = make(rowSet, 0, len(s)), make(rowSet, 0, len(s))
	for _, w := range s {
		if b := w.bits &^ column[w.index]; b != 0 {
			left = append(left, rowWord{w.index, b})
		}
		if b := w.bits & column[w.index]; b != 0 {
			right = append(right, rowWord{w.index, b})
		}
	}
	return left, right
}

func (s rowSet) size() int {
	n := 0
	for _, w := range s {
		n += bits.OnesCount64(w.bits)
	}
	return n
}

// ones returns how many of the rows are 1 in column.
func (s rowSet) ones(column []uint64) int {
	n := 0
	for _, w := range s {
		n += bits.OnesCount64(w.bits & column[w.index])
	}
	return n
}

func (s rowSet) all() iter.Seq[int] {
	return func(yield func(int) bool) {
		for _, w := range s {
			for b := w.bits; b != 0; b &= b - 1 {
				if !yield(64*w.index + bits.TrailingZeros64(b)) {
					return
				}
			}
		}
	}
}
