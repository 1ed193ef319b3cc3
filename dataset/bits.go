package dataset

import "fmt"

// Bits is a matrix of 0/1 features, stored as one bitset per feature. It is
// what an encoder makes of a table and what the solvers read.
// A nil *Bits has no rows and no features.
type Bits struct {
	rows    int
	columns [][]uint64
}

// NewBits returns a matrix of zeros. A negative size counts as 0.
func NewBits(rows, features int) *Bits {
	rows, features = max(rows, 0), max(features, 0)
	words := (rows + 63) / 64
	store := make([]uint64, words*features)
	b := &Bits{rows: rows, columns: make([][]uint64, features)}
	for f := range b.columns {
		b.columns[f] = store[f*words : (f+1)*words : (f+1)*words]
	}
	return b
}

// Rows returns the number of rows.
func (b *Bits) Rows() int {
	if b == nil {
		return 0
	}
	return b.rows
}

// Features returns the number of features.
func (b *Bits) Features() int {
	if b == nil {
		return 0
	}
	return len(b.columns)
}

func (b *Bits) has(row, feature int) bool {
	return b != nil && uint(row) < uint(b.rows) && uint(feature) < uint(len(b.columns))
}

// At reports whether the feature is 1 in the row. Outside the matrix none is.
func (b *Bits) At(row, feature int) bool {
	return b.has(row, feature) && b.columns[feature][row>>6]>>(row&63)&1 != 0
}

// Set makes the feature 1 in the row. It returns false, and changes nothing, if
// the matrix has no such row or feature.
func (b *Bits) Set(row, feature int) bool {
	if !b.has(row, feature) {
		return false
	}
	b.columns[feature][row>>6] |= 1 << (row & 63)
	return true
}

// Column returns the feature's bitset, not a copy, or nil if there is no such
// feature. Row i is bit i%64 of word i/64. The bits past the last row are 0 and
// have to stay so.
func (b *Bits) Column(feature int) []uint64 {
	if b == nil || uint(feature) >= uint(len(b.columns)) {
		return nil
	}
	return b.columns[feature]
}

// Subset returns a copy that holds the given rows, counted from 0, in that order.
func (b *Bits) Subset(rows []int) (*Bits, error) {
	for _, row := range rows {
		if row < 0 || row >= b.Rows() {
			return nil, fmt.Errorf("%w: there is no row %d among %s", ErrOption, row, counted(b.Rows(), "row"))
		}
	}
	out := NewBits(len(rows), b.Features())
	for f, to := range out.columns {
		from := b.columns[f]
		for i, row := range rows {
			to[i>>6] |= (from[row>>6] >> (row & 63) & 1) << (i & 63)
		}
	}
	return out, nil
}
