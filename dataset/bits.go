package dataset

// Bits is a matrix of 0/1 features, stored as one bitset per feature. It is
// what an encoder makes of a table and what the solvers read.
//
// As with a slice, an index out of range is a programming error.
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
func (b *Bits) Rows() int { return b.rows }

// Features returns the number of features.
func (b *Bits) Features() int { return len(b.columns) }

// At reports whether the feature is 1 in the row.
func (b *Bits) At(row, feature int) bool {
	return b.columns[feature][row>>6]>>(row&63)&1 != 0
}

// Set makes the feature 1 in the row.
func (b *Bits) Set(row, feature int) {
	b.columns[feature][row>>6] |= 1 << (row & 63)
}

// Column returns the feature's bitset, not a copy: row i is bit i%64 of word
// i/64. The bits past the last row are 0 and have to stay so.
func (b *Bits) Column(feature int) []uint64 { return b.columns[feature] }

// Subset returns a copy that holds the given rows, in that order.
func (b *Bits) Subset(rows []int) *Bits {
	out := NewBits(len(rows), b.Features())
	for f, from := range b.columns {
		to := out.columns[f]
		for i, row := range rows {
			to[i>>6] |= (from[row>>6] >> (row & 63) & 1) << (i & 63)
		}
	}
	return out
}
