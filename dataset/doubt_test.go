package dataset_test

import (
	"slices"
	"strings"
	"testing"

	"github.com/flowtree/flowtree/dataset"
)

func TestDoubtfulReadsWarn(t *testing.T) {
	like := &dataset.Schema{Columns: []string{"x", "y"}, Kinds: []dataset.Kind{dataset.Number, dataset.Category}, Target: "y"}
	for _, c := range []struct {
		text, warning string
		like          *dataset.Schema
		want          bool
	}{
		{"k,y\n9007199254740992,a\n9007199254740993,b\n", "last digits", nil, true},
		{"k,y\n9007199254740992,a\n1e30,b\n", "last digits", nil, false},
		{"name,2020,2021,y\nq,1,2,a\nr,3,4,b\ns,1,2,a\nt,5,4,b\n", "no header", nil, true},
		{"x\n1\n\n2\n", "line up", like, true},
		{"x\n1\n2\n\n", "line up", like, false},
	} {
		notes := must(dataset.ReadCSV(t.Context(), strings.NewReader(c.text), dataset.CSVOptions{Like: c.like})).Notes()
		if got := slices.ContainsFunc(notes, func(n dataset.Note) bool { return n.Warning && strings.Contains(n.Message, c.warning) }); got != c.want {
			t.Errorf("%q: notes %v", c.text, notes)
		}
	}
}

func TestNewDataKeepsALastRowNamedTotal(t *testing.T) {
	like := &dataset.Schema{Columns: []string{"item", "n"}, Kinds: []dataset.Kind{dataset.Category, dataset.Number}}
	table := must(dataset.ReadCSV(t.Context(), strings.NewReader("item,n\nx,1\nx,2\nx,2\nTotal,1\n"), dataset.CSVOptions{Like: like}))
	if table.Rows() != 4 {
		t.Errorf("%d rows, want 4", table.Rows())
	}
}
