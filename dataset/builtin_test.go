package dataset_test

import (
	"fmt"
	"math/bits"
	"slices"
	"strings"
	"testing"

	"github.com/flowtree/flowtree/dataset"
)

func TestBuiltinClassSizes(t *testing.T) {
	published := map[string]string{
		"tic-tac-toe":   "map[negative:332 positive:626]",
		"balance-scale": "map[B:49 L:288 R:288]",
		"monk1":         "map[0:216 1:216]",
		"monk2":         "map[0:290 1:142]",
		"monk3":         "map[0:204 1:228]",
	}
	for _, name := range dataset.BuiltinNames() {
		class, sizes := must(must(dataset.Builtin(name)).Column("class")), map[string]int{}
		for row := range class.Len() {
			sizes[class.Text(row)]++
		}
		if got := fmt.Sprint(sizes); got != published[name] {
			t.Errorf("%s: got %s, want %s", name, got, published[name])
		}
	}
}

// lines spells each row with the given columns, counted from 1.
func lines(table *dataset.Table, order ...int) []string {
	out := make([]string, table.Rows())
	for _, number := range order {
		c := table.Columns()[number-1]
		for row := range out {
			out[row] += c.Text(row) + ","
		}
	}
	slices.Sort(out)
	return out
}

func TestBuiltinEqualsPublishedFiles(t *testing.T) {
	squares := []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 10}
	if !slices.Equal(lines(must(dataset.Builtin("tic-tac-toe")), squares...), lines(read(t, dataFile(t, "raw/tic-tac-toe.data"), csvOptions{}), squares...)) {
		t.Error("tic-tac-toe differs")
	}
	if !slices.Equal(lines(must(dataset.Builtin("balance-scale")), 5, 1, 2, 3, 4), lines(read(t, dataFile(t, "raw/balance-scale.data"), csvOptions{}), 1, 2, 3, 4, 5)) {
		t.Error("balance-scale differs")
	}
}

// The published MONK files are samples, one-hot encoded in the order of the
// levels. That of the third problem has 5% of its labels flipped.
func TestBuiltinAgreesWithPublishedMonkSamples(t *testing.T) {
	levels := []string{"round square octagon", "round square octagon", "yes", "sword balloon flag", "red yellow green blue", "yes"}
	for name, flipped := range map[string]int{"monk1": 0, "monk2": 0, "monk3": 6} {
		columns, classes := must(dataset.Builtin(name)).Columns(), map[string]string{}
		for row := range 432 {
			key := ""
			for j, words := range levels {
				for word := range strings.FieldsSeq(words) {
					key += map[bool]string{false: "0,", true: "1,"}[columns[j].Text(row) == word]
				}
			}
			classes[key] = columns[6].Text(row)
		}
		differ := 0
		for _, line := range strings.Fields(dataFile(t, "paper/"+name+".csv"))[1:] {
			if cut := len(line) - 1; classes[line[:cut]] != line[cut:] {
				differ++
			}
		}
		if differ != flipped {
			t.Errorf("%s: %d published rows differ, want %d", name, differ, flipped)
		}
	}
}

// fewestErrors tries every tree over the rows in the bitset, for two classes.
func fewestErrors(x *dataset.Bits, positive, rows []uint64, depth int) int {
	var all, ones int
	for i, word := range rows {
		all, ones = all+bits.OnesCount64(word), ones+bits.OnesCount64(word&positive[i])
	}
	best := min(ones, all-ones)
	if depth == 0 {
		return best
	}
	left, right := make([]uint64, len(rows)), make([]uint64, len(rows))
	for f := 0; f < x.Features() && best > 0; f++ {
		for i, word := range x.Column(f) {
			left[i], right[i] = rows[i]&^word, rows[i]&word
		}
		if errors := fewestErrors(x, positive, left, depth-1); errors < best {
			best = min(best, errors+fewestErrors(x, positive, right, depth-1))
		}
	}
	return best
}

func TestTicTacToeKeepsItsOptima(t *testing.T) {
	check := func(table *dataset.Table) {
		e, labels := encodeFile(t, table, "", encodeOptions{})
		sets := dataset.NewBits(table.Rows(), 2)
		for row, class := range labels.Index {
			if sets.Set(row, 0); class == 1 {
				sets.Set(row, 1)
			}
		}
		for depth, want := range map[int]int{3: 216, 4: 137} {
			if got := fewestErrors(e.Bits, sets.Column(1), sets.Column(0), depth); got != want {
				t.Errorf("depth %d: got %d errors, want %d", depth, got, want)
			}
		}
	}
	check(must(dataset.Builtin("tic-tac-toe")))
	check(read(t, dataFile(t, "raw/tic-tac-toe.data"), csvOptions{}))
}
