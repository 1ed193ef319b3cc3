package dataset_test

import (
	"errors"
	"math"
	"testing"

	"github.com/flowtree/flowtree/dataset"
)

func TestAccessOutOfRange(t *testing.T) {
	bits := dataset.NewBits(3, 2)
	for _, b := range []*dataset.Bits{bits, nil, new(dataset.Bits)} {
		for _, at := range [][2]int{{-1, 0}, {3, 0}, {64, 0}, {0, -1}, {0, 2}} {
			if b.Set(at[0], at[1]) || b.At(at[0], at[1]) {
				t.Errorf("%v is taken to be in the matrix", at)
			}
		}
		if _, err := b.Subset([]int{3}); !errors.Is(err, dataset.ErrOption) || b.Column(2) != nil || b.Column(-1) != nil {
			t.Errorf("Subset gives %v, or Column is not nil", err)
		}
	}
	if !bits.Set(2, 0) || bits.Column(0)[0] != 4 {
		t.Errorf("the column is %b", bits.Column(0))
	}
	for _, c := range []*dataset.Column{nil, new(dataset.Column)} {
		levels, index := c.Levels()
		if c.Name()+c.Text(0) != "" || c.Len()+len(levels)+len(index)+len(c.Numbers()) != 0 || !c.IsMissing(0) || !math.IsNaN(c.Number(0)) {
			t.Error("an empty column holds something")
		}
	}
}
