package pairs

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
)

func ExampleSums() {
	matrix := []uint64{0b0111, 0b1100, 0, 0, 0, 0, 0, 0}
	out := make([]int64, Lanes)
	Sums(out, matrix, []Piece{{Mask: 0b0011, Weight: 10}, {Mask: 0b1100, Weight: 1}})
	fmt.Println(out[:2])
	// Output: [21 2]
}

// weigh adds up, row by row, the weight of the rows that pass a test.
func weigh(pieces []Piece, passes func(offset int, bit uint64) bool) (total int64) {
	for _, p := range pieces {
		for bit := uint64(1); bit != 0; bit <<= 1 {
			if p.Mask&bit != 0 && passes(int(p.Offset), bit) {
				total += p.Weight
			}
		}
	}
	return total
}

func TestKernelsAgreeWithRowByRowSums(t *testing.T) {
	forms := []struct {
		sums  func([]int64, []uint64, []Piece)
		cross func(*Table, int, int)
	}{{Sums, (*Table).Cross}, {sumsGo, (*Table).crossGo}}
	for seed := range uint64(200) {
		random, form := rand.New(rand.NewPCG(seed, 1)), forms[seed%2]
		stride, words, classes := Lanes*(1+random.IntN(8)), random.IntN(4), 1+random.IntN(3)
		matrix := make([]uint64, stride*(words+1))
		for i := range matrix {
			matrix[i] = random.Uint64() & random.Uint64()
		}
		table := Table{Stride: stride, Classes: classes, MinLeaf: random.Int64N(4),
			Single: make([]int64, (classes+1)*stride), Both: make([]int64, (classes+1)*stride),
			Zero: make([]int64, stride), One: make([]int64, stride)}
		for range stride {
			table.Cost = append(table.Cost, random.Int64N(1<<46)-1<<45)
		}
		f := random.IntN(stride)
		first := f &^ (Lanes - 1)
		channels := make([][]Piece, classes+1)
		for c := range channels {
			for word := range words {
				piece := Piece{int64(word * stride), random.Uint64(), random.Int64N(1 << 45)}
				if c == classes {
					piece.Weight = 1
				}
				channels[c] = append(channels[c], piece)
			}
			table.Total = append(table.Total, weigh(channels[c], func(int, uint64) bool { return true }))
			form.sums(table.Single[c*stride:][:stride], matrix, channels[c])
			form.sums(table.Both[c*stride:][first:stride], matrix[first:], Narrow(make([]Piece, words), channels[c], matrix, f))
		}
		form.cross(&table, f, first)

		want := [2][]int64{make([]int64, stride), make([]int64, stride)}
		for g := first; g < stride; g++ {
			leaf := func(hasF, hasG bool) (value int64) {
				for c, pieces := range channels {
					sum := weigh(pieces, func(at int, bit uint64) bool {
						return (matrix[at+f]&bit != 0) == hasF && (matrix[at+g]&bit != 0) == hasG
					})
					if c < classes {
						value = max(value, sum)
					} else if sum < table.MinLeaf {
						value = None
					}
				}
				return value
			}
			for side, has := range []bool{false, true} {
				want[side][f] = max(want[side][f], leaf(has, false)+leaf(has, true)-table.Cost[g])
				want[side][g] = max(want[side][g], leaf(false, has)+leaf(true, has)-table.Cost[f])
			}
		}
		if !slices.Equal(table.Zero, want[0]) || !slices.Equal(table.One, want[1]) {
			t.Fatalf("seed %d: got %v and %v, want %v", seed, table.Zero, table.One, want)
		}
	}
}
