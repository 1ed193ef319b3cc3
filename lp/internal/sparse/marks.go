package sparse

import (
	"encoding/binary"
	"math/bits"
)

// Block is the number of consecutive vector entries that share a mark.
const Block = 8

// Marks has one byte for each block of a dense vector, set if the block may hold a nonzero.
//
// Setting a mark is a plain store, and a scan passes 64 entries of the vector at each step. A triangular
// solve that follows the marks therefore takes time in proportion to its arithmetic, as one ordered by
// depth-first search does, but needs no symbolic pass and stays fast when the vector fills in.
type Marks []byte

// Resize returns clear marks for a vector of n entries, and that n rounded up to whole blocks.
func (m Marks) Resize(n int) (Marks, int) {
	words := n/(8*Block) + 1
	return Resize(m, 8*words), 8 * Block * words
}

// Set marks the block of entry i.
func (m Marks) Set(i int32) { m[uint32(i)/Block] = 1 }

// Next returns the first marked block from b on, or -1.
func (m Marks) Next(b int) int {
	for shift := uint(b&7) * 8; b < len(m); b, shift = b&^7+8, 0 {
		if word := binary.LittleEndian.Uint64(m[b&^7:]) >> shift; word != 0 {
			return b + bits.TrailingZeros64(word)>>3
		}
	}
	return -1
}

// Previous returns the last marked block up to b, or -1.
func (m Marks) Previous(b int) int {
	for shift := uint(7-b&7) * 8; b >= 0; b, shift = b&^7-1, 0 {
		if word := binary.LittleEndian.Uint64(m[b&^7:]) << shift; word != 0 {
			return b - bits.LeadingZeros64(word)>>3
		}
	}
	return -1
}

// AddTo adds t times a sparse vector to the dense vector x, and marks what it touches.
func (m Marks) AddTo(x []float64, t float64, index []int32, value []float64) {
	value = value[:len(index)]
	for k, i := range index {
		x[i] += t * value[k]
		m[uint32(i)/Block] = 1
	}
}
