package dataset_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/flowtree/flowtree/dataset"
	"github.com/flowtree/flowtree/internal/corpus"
)

type encodeOptions = dataset.EncodeOptions

// column reads cells separated by bars as the column v, beside a constant one.
func column(t *testing.T, cells string) *dataset.Table {
	t.Helper()
	return read(t, "k\tv\nk\t"+strings.ReplaceAll(cells, "|", "\nk\t"), csvOptions{Header: dataset.HeaderPresent})
}

func TestTestsOfEachKind(t *testing.T) {
	for _, c := range []struct {
		cells   string
		options encodeOptions
		want    string // each test and its bits
	}{
		{cells: "0|1|1", want: "v > 0.5: 011"},
		{cells: "1|1", want: "v > 0.5: 11"},
		{cells: "7|7", want: ""},
		{cells: "-0.0|0|1", want: "v > 0.5: 001"},
		{cells: "12|9|1.25", want: "v > 5: 110; v > 10: 100"},
		{cells: "-inf|3|inf", want: "v > 0: 011; v > 6: 001"},
		{cells: "1|?|2", want: "v > 1.5: 001; v > 1.5 or missing: 011; v is missing: 010"},
		{cells: "yes|No", want: "v = yes: 10"},
		{cells: "y|n|?", want: "v = y: 100; v = y or missing: 101; v is missing: 001"},
		{cells: "b|a", want: "v = a: 01"},
		{cells: "b|a|", want: "v = a: 010; v = b: 100; v is missing: 001"},
		{cells: "c|b|a|", want: "v = a: 0010; v = b: 0100; v = c: 1000; v is missing: 0001; v in {a, b}: 0110; v in {a, c}: 1010; v = a or missing: 0011"},
		{cells: "d|c|b|a", options: encodeOptions{SubsetLevels: 1}, want: "v = a: 0001; v = b: 0010; v = c: 0100; v = d: 1000"},
		{cells: "d|c|c|b|a", options: encodeOptions{SubsetLevels: 1, MaxLevels: 2}, want: "v = a: 00001; v = c: 01100"},
		{cells: "1.1|1.10|x|x|x", want: "v = 1.1: 10000; v = 1.10: 01000; v = x: 00111"},
		{cells: "2023-12-20|2024-01-09|2024-02-10|2024-02-11|2024-02-11 10:20:30",
			want: "v >= 2024-01-01: 01111; v >= 2024-02-01: 00111; v >= 2024-02-11: 00011; v >= 2024-02-11 05:00:00: 00001"},
	} {
		t.Run(c.cells, func(t *testing.T) {
			e := must(dataset.Encode(t.Context(), column(t, c.cells), c.options))
			var got []string
			for f, test := range e.Tests {
				got = append(got, test.String()+": "+feature(e.Bits, f))
				if e.Sources[f] != 1 {
					t.Errorf("%v comes from column index %d", test, e.Sources[f])
				}
			}
			if got := strings.Join(got, "; "); got != c.want || !e.Complete {
				t.Errorf("got  %s (complete: %v)\nwant %s", got, e.Complete, c.want)
			}
		})
	}
}

func TestOrderedLevels(t *testing.T) {
	table := must(column(t, "S|XL|M|").WithOrder("v", []string{"S", "M", "L", "XL"}))
	e := must(dataset.Encode(t.Context(), table, encodeOptions{}))
	want := "v in {M, L, XL}; v in {M, L, XL} or missing; v = XL; v = XL or missing; v is missing"
	if got := describe(e.Tests); got != want || feature(e.Bits, 1) != "0111" || !must(e.Tests[0].Eval("L")) {
		t.Errorf("got %s, with bits %s", got, feature(e.Bits, 1))
	}
	_, err := table.WithOrder("v", []string{"S", "M"})
	wantError(t, err, dataset.ErrValue, `"XL"`)
	_, err = table.WithOrder("v", []string{"S", "S"})
	wantError(t, err, dataset.ErrOption, "twice")
}

// randomTable has a column of each kind, with ties and missing values.
func randomTable(random *rand.Rand, rows int) [][]any {
	odd := []float64{0, math.Copysign(0, -1), 5e-324, 1, math.Nextafter(1, 2), -1e300, math.MaxFloat64, math.Inf(1), math.Inf(-1)}
	cells := make([][]any, rows)
	for i := range cells {
		cells[i] = []any{
			random.NormFloat64(), random.IntN(40), odd[random.IntN(len(odd))], random.IntN(2) == 0,
			string(rune('a' + random.IntN(4))), "level " + strconv.Itoa(random.IntN(9)),
			fmt.Sprintf("2024-%02d-%02d", 1+random.IntN(12), 1+random.IntN(28)),
		}
		if j := random.IntN(12); j < len(cells[i]) {
			cells[i][j] = nil
		}
	}
	return cells
}

func TestEncodingIgnoresRowOrderAndAgreesWithEval(t *testing.T) {
	for seed := range uint64(12) {
		random := rand.New(rand.NewPCG(seed, 1))
		cells := randomTable(random, 30+random.IntN(100))
		table := must(dataset.FromRows(cells, nil))
		labels := make([]int, len(cells))
		for i := range labels {
			labels[i] = random.IntN(3)
		}
		e := must(dataset.Encode(t.Context(), table, encodeOptions{Labels: labels}))
		for f, test := range e.Tests {
			for row := range cells {
				if got := must(test.Eval(cells[row][e.Sources[f]])); got != e.Bits.At(row, f) {
					t.Fatalf("seed %d: %v on %v: Eval gives %v", seed, test, cells[row][e.Sources[f]], got)
				}
			}
		}
		random.Shuffle(len(cells), func(i, j int) {
			cells[i], cells[j], labels[i], labels[j] = cells[j], cells[i], labels[j], labels[i]
		})
		again := must(dataset.Encode(t.Context(), must(dataset.FromRows(cells, nil)), encodeOptions{Labels: labels}))
		if !reflect.DeepEqual(e.Tests, again.Tests) {
			t.Fatalf("seed %d: shuffled, the tests\n%s\nbecome\n%s", seed, describe(e.Tests), describe(again.Tests))
		}
	}
}

// Every way to split the rows at a value has to be a feature, and the test
// that an unexpanded column gives for it has to be that feature's.
func TestAllThresholdsAreCovered(t *testing.T) {
	for seed := range uint64(6) {
		table := must(dataset.FromRows(randomTable(rand.New(rand.NewPCG(seed, 2)), 70), nil))
		all := must(dataset.Encode(t.Context(), table, encodeOptions{Thresholds: dataset.AllThresholds}))
		raw := must(dataset.Encode(t.Context(), table, encodeOptions{Thresholds: 1, Unexpanded: true}))
		if !all.Complete || len(all.Numeric) > 0 || raw.Complete || len(raw.Numeric) != 4 {
			t.Fatalf("complete: %v and %v; %d raw columns", all.Complete, raw.Complete, len(raw.Numeric))
		}
		left := len(all.Tests) - len(raw.Tests)
		for _, n := range raw.Numeric {
			left -= n.Tests
			for _, cut := range n.Values {
				if !slices.ContainsFunc(n.Values, func(v float64) bool { return v > cut }) {
					continue
				}
				for _, missingRight := range []bool{false, true} {
					test := must(n.Test(cut, missingRight))
					f := slices.IndexFunc(all.Tests, func(other dataset.Test) bool { return reflect.DeepEqual(other, test) })
					for row, v := range n.Values {
						if f < 0 || all.Bits.At(row, f) != (v > cut || math.IsNaN(v) && missingRight) {
							t.Fatalf("seed %d: cut %v gives %v, which is feature %d and wrong for %v", seed, cut, test, f, v)
						}
					}
				}
			}
			_, err := n.Test(math.Inf(1), false)
			wantError(t, err, dataset.ErrTest)
		}
		if left != 0 {
			t.Errorf("seed %d: Numeric.Tests is off by %d", seed, left)
		}
	}
}

func TestChosenThresholds(t *testing.T) {
	values, labels := make([]float64, 3000), make([]int, 3000)
	for i := range values {
		values[i] = float64(i*7%3000-1000) / 2
		if values[i] > 123 && values[i] < 600 {
			labels[i] = 1
		}
	}
	table := must(dataset.New(dataset.NumberColumn("v", values)))
	for _, c := range []struct {
		options encodeOptions
		want    string
	}{
		{encodeOptions{Thresholds: 3}, "v > -125.2; v > 249.8; v > 624.8"},
		{encodeOptions{Thresholds: 3, Labels: labels}, "v > -188.8; v > 123.2; v > 599.8"},
	} {
		e := must(dataset.Encode(t.Context(), table, c.options))
		if got := describe(e.Tests); got != c.want || e.Complete || len(e.Numeric) != 1 {
			t.Errorf("got %s (complete: %v), want %s", got, e.Complete, c.want)
		}
	}
	skewed := must(dataset.New(dataset.NumberColumn("v", append(make([]float64, 5000), values[:30]...))))
	for count := 1; count < 29; count++ {
		if e := must(dataset.Encode(t.Context(), skewed, encodeOptions{Thresholds: count})); len(e.Tests) != count {
			t.Errorf("asked for %d thresholds and got %d", count, len(e.Tests))
		}
	}
}

func TestEncodingSeesOnlyItsRows(t *testing.T) {
	table := read(t, "n,c\n1,a\n2,b\n9,c\n?,?\n", csvOptions{})
	e := must(dataset.Encode(t.Context(), must(table.Subset([]int{0, 2})), encodeOptions{}))
	bits := must(dataset.Apply(t.Context(), e.Tests, table))
	if got := describe(e.Tests); got != "n > 5; c = a" || feature(bits, 0) != "0010" || feature(bits, 1) != "1000" {
		t.Errorf("got %s, with bits %s and %s", got, feature(bits, 0), feature(bits, 1))
	}
}

func TestRowIDs(t *testing.T) {
	text := ",PassengerId,ticket,step,paid,fare\n"
	for i := range 30 {
		text += fmt.Sprintf("%d,%d,T-%d,%d,%d,%d.5\n", i, 100+7*i, i, i, i*i, i)
	}
	table := read(t, text, csvOptions{})
	e := must(dataset.Encode(t.Context(), table, encodeOptions{}))
	if used := slices.Compact(e.Sources); !slices.Equal(used, []int{3, 4, 5}) || len(e.Notes) != 4 {
		t.Errorf("used columns %v, with notes %v", used, e.Notes)
	}
	for _, name := range []string{"column1", "PassengerId", "ticket"} {
		wantNote(t, e.Notes, fmt.Sprintf("%q: not used: it looks like a row id", name))
	}
	wantNote(t, e.Notes, `"step": looks like a row id`)
	if e = must(dataset.Encode(t.Context(), table, encodeOptions{Keep: []string{"2"}})); e.Sources[0] != 1 {
		t.Errorf("a kept column is not used")
	}
	matrix := must(dataset.FromFloats([][]float64{{1}, {2}, {3}, {4}, {5}, {6}}, nil))
	if e = must(dataset.Encode(t.Context(), matrix, encodeOptions{})); len(e.Tests) != 5 {
		t.Errorf("a matrix column of distinct whole numbers gives %d tests", len(e.Tests))
	}
}

func TestEncodeRefusals(t *testing.T) {
	values := make([]float64, dataset.MaxFeatures+2)
	for i := range values {
		values[i] = float64(i) / 4
	}
	table := must(dataset.New(dataset.NumberColumn("v", values)))
	for _, c := range []struct {
		options  encodeOptions
		sentinel error
		words    string
	}{
		{encodeOptions{Thresholds: dataset.AllThresholds}, dataset.ErrLimit, "thresholds option"},
		{encodeOptions{Memory: 100_000}, dataset.ErrLimit, "memory limit"},
		{encodeOptions{Thresholds: -2}, dataset.ErrOption, "Thresholds"},
		{encodeOptions{SubsetLevels: 40}, dataset.ErrOption, "SubsetLevels"},
		{encodeOptions{Labels: []int{0}}, dataset.ErrOption, "1 label"},
		{encodeOptions{Labels: slices.Repeat([]int{-1}, len(values))}, dataset.ErrOption, "class -1"},
		{encodeOptions{Ignore: []string{"w"}}, dataset.ErrColumn, `"w"`},
	} {
		_, err := dataset.Encode(t.Context(), table, c.options)
		wantError(t, err, c.sentinel, c.words)
	}
	_, err := dataset.Encode(t.Context(), nil, encodeOptions{})
	wantError(t, err, dataset.ErrEmpty)
	_, err = dataset.Encode(t.Context(), must(table.Subset(nil)), encodeOptions{})
	wantError(t, err, dataset.ErrEmpty)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = dataset.Encode(ctx, table, encodeOptions{})
	wantError(t, err, context.Canceled)
}

// The benchmark files have to reach the solvers bit for bit, or their known
// optima would not apply.
func TestBinaryFilesKeepTheirFeatures(t *testing.T) {
	for _, name := range []string{"binary/anneal.csv", "binary/audiology.csv", "binary/kr-vs-kp.csv", "paper/soybean-small.csv", "paper/monk1.csv", "fair/student-mat.csv"} {
		e, _ := encodeFile(t, read(t, dataFile(t, name), csvOptions{}), "", encodeOptions{})
		if want := must(corpus.Binary(corpus.Dir() + "/" + name)).X; !reflect.DeepEqual(e.Bits, want) {
			t.Errorf("%s: got %d features and other bits than the file's %d", name, e.Bits.Features(), want.Features())
		}
	}
}
