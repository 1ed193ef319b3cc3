package sparse

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestMarksAgreeWithAPlainScan(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for n := 1; n < 400; n++ {
		marks, padded := Marks(nil).Resize(n)
		if padded < n || padded != Block*len(marks) {
			t.Fatalf("%d marks and %d entries for %d", len(marks), padded, n)
		}
		for range r.IntN(6) {
			marks.Set(int32(r.IntN(n)))
		}
		for b := range marks {
			next, previous := slices.Index(marks[b:], 1), b
			if next >= 0 {
				next += b
			}
			for previous >= 0 && marks[previous] == 0 {
				previous--
			}
			if marks.Next(b) != next || marks.Previous(b) != previous {
				t.Fatalf("from %d in %v: %d and %d", b, marks, marks.Next(b), marks.Previous(b))
			}
		}
	}
}
