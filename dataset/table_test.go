package dataset_test

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/flowtree/flowtree/dataset"
)

func TestFromNumbers(t *testing.T) {
	const want = "column1:number=1|3 column2:number=|4"
	m := mat.NewDense(2, 2, []float64{1, 3, math.NaN(), 4})
	for _, table := range []*dataset.Table{must(dataset.FromFloats([][]float64{{1, math.NaN()}, {3, 4}}, nil)), must(dataset.FromMatrix(m.T(), nil))} {
		if got := dump(table); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	for _, distinct := range []int{1, 2, 3, 5, 17, 256, 257, 1000} { // each width of code, and none
		values := make([]float64, 2000)
		for i := range values {
			values[i] = float64(i/2%distinct) - 0.5
		}
		if got := dataset.NumberColumn("v", values).Numbers(); !slices.Equal(got, values) {
			t.Errorf("%d distinct values do not come back", distinct)
		}
	}
}

type audit struct{ Seen time.Time }

type Extra struct{ Note string }

type patient struct {
	audit
	*Extra
	Age     *int `flowtree:"age"`
	Zip     string
	Weight  sql.NullFloat64
	Smoker  bool
	Grade   grade
	Friends []string `flowtree:"-"`
	private int
}

func TestFromStructs(t *testing.T) {
	age := 40
	rows := []*patient{
		{audit: audit{time.Unix(60, 5)}, Extra: &Extra{"hi"}, Age: &age, Zip: "10115", Smoker: true, private: 1},
		{Zip: "20095", Weight: sql.NullFloat64{Float64: 1.234, Valid: true}, Grade: 2},
	}
	want := "Seen:date=60| Note:category=hi| age:number=40| Zip:category=10115|20095 Weight:number=|1.234 Smoker:boolean=1|0 Grade:category=a|c"
	if got := dump(must(dataset.FromStructs(rows))); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

// cannedDriver answers any query with its rows, and then its error.
type cannedDriver struct {
	driver.Conn
	rows [][]driver.Value
	end  error
}

func (d *cannedDriver) Connect(context.Context) (driver.Conn, error) { return d, nil }
func (d *cannedDriver) Driver() driver.Driver                        { return nil }
func (d *cannedDriver) Close() error                                 { return nil }
func (d *cannedDriver) Columns() []string                            { return []string{"n", "price", "who", "at"} }

func (d *cannedDriver) QueryContext(context.Context, string, []driver.NamedValue) (driver.Rows, error) {
	return d, nil
}

func (d *cannedDriver) Next(row []driver.Value) error {
	if len(d.rows) == 0 {
		return d.end
	}
	copy(row, d.rows[0])
	d.rows = d.rows[1:]
	return nil
}

func TestFromSQL(t *testing.T) {
	rows := [][]driver.Value{{int64(1), []byte("2.500"), "ann", time.Unix(5, 0)}, {nil, nil, []byte("bo"), nil}}
	query := func(d *cannedDriver) (*dataset.Table, error) {
		db := sql.OpenDB(d)
		defer db.Close()
		return dataset.FromSQL(t.Context(), must(db.Query("SELECT")))
	}
	want := "n:number=1| price:number=2.5| who:category=ann|bo at:date=5|"
	if got := dump(must(query(&cannedDriver{rows: rows, end: io.EOF}))); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	_, err := query(&cannedDriver{rows: rows, end: io.ErrClosedPipe})
	wantError(t, err, io.ErrClosedPipe, "row 3")
	_, err = query(&cannedDriver{end: io.EOF})
	wantError(t, err, dataset.ErrEmpty)
}

func TestBadTables(t *testing.T) {
	one := dataset.NumberColumn("a", []float64{1})
	table := must(dataset.New(one))
	var circle any
	circle = &circle
	failure := func(_ *dataset.Table, err error) error { return err }
	for i, c := range []struct{ err, sentinel error }{
		{failure(dataset.New()), dataset.ErrEmpty},
		{failure(dataset.New(nil)), dataset.ErrFormat},
		{failure(dataset.New(one, one)), dataset.ErrFormat},
		{failure(table.With(dataset.CategoryColumn("b", nil))), dataset.ErrFormat},
		{failure(table.Subset([]int{1})), dataset.ErrOption},
		{failure(table.WithKind("a", dataset.Ordered)), dataset.ErrOption},
		{failure((*dataset.Table)(nil).Subset(nil)), dataset.ErrEmpty},
		{failure(dataset.FromFloats(nil, nil)), dataset.ErrEmpty},
		{failure(dataset.FromFloats([][]float64{{}}, nil)), dataset.ErrEmpty},
		{failure(dataset.FromFloats([][]float64{{1}, {1, 2}}, nil)), dataset.ErrFormat},
		{failure(dataset.FromFloats([][]float64{{1}}, []string{"a", "b"})), dataset.ErrFormat},
		{failure(dataset.FromMatrix(nil, nil)), dataset.ErrEmpty},
		{failure(dataset.FromMatrix((*mat.Dense)(nil), nil)), dataset.ErrEmpty},
		{failure(dataset.FromMatrix(&mat.Dense{}, nil)), dataset.ErrEmpty},
		{failure(dataset.FromRows([][]any{{make(chan int)}}, nil)), dataset.ErrValue},
		{failure(dataset.FromRows([][]any{{circle}}, nil)), dataset.ErrValue},
		{failure(dataset.FromStructs([]int{1})), dataset.ErrValue},
		{failure(dataset.FromStructs([]*patient{nil})), dataset.ErrValue},
		{failure(dataset.FromSQL(t.Context(), nil)), dataset.ErrEmpty},
		{failure(dataset.ReadCSV(t.Context(), nil, csvOptions{})), dataset.ErrEmpty},
		{failure(dataset.Builtin("iris")), dataset.ErrOption},
	} {
		t.Run(fmt.Sprint(i), func(t *testing.T) { wantError(t, c.err, c.sentinel) })
	}
}

func TestColumnLookup(t *testing.T) {
	table := read(t, "Body Mass,1,x,X\n1,2,3,4\n", csvOptions{Header: dataset.HeaderPresent})
	for name, want := range map[string]string{"1": "1", "3": "x", "X": "X", "body  mass": "Body Mass"} {
		if got := must(table.Column(name)).Name(); got != want {
			t.Errorf("%q finds %q, want %q", name, got, want)
		}
	}
	for _, name := range []string{"0", "5", "", " x"} {
		_, err := table.Column(name)
		wantError(t, err, dataset.ErrColumn, `"Body Mass"`)
	}
}

func TestLabels(t *testing.T) {
	for _, c := range []struct{ cells, want, note string }{
		{"10|9|10.0", "[9 10] [1 0 1]", ""},
		{"Yes|No|Yes", "[No Yes] [1 0 1]", ""},
		{"b||None|?", "[None b] [1 0]", "left out 2 rows without a label (first: row 2)"},
		{"0|1|2|3|4+", "[0 1 2 3 4+] [0 1 2 3 4]", "each spelling is a class"},
		{strings.Join(strings.Split("abcdefghijklmnopqrst", ""), "|"),
			"[a b c d e f g h i j k l m n o p q r s t] [0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19]", "right target"},
		{"0|1|-", "[0 1] [0 1]", "without a label"},
		{"0.5|1|0.5|1.5", "[0.5 1 1.5] [0 1 0 2]", ""},
	} {
		table, labels, err := column(t, c.cells).Labeled("")
		if got := fmt.Sprint(labels.Classes, labels.Index); err != nil || got != c.want || table.Rows() != len(labels.Index) {
			t.Errorf("%s: got %s in %d rows, %v; want %s", c.cells, got, table.Rows(), err, c.want)
		}
		wantNote(t, table.Notes(), c.note)
	}
	var ages, names []string
	for i := range 2000 {
		ages, names = append(ages, fmt.Sprint(i%70)), append(names, fmt.Sprint("n", i))
	}
	for cells, words := range map[string]string{
		"0.1|0.7|1.3|2.9": "continuous", strings.Join(ages, "|"): "from 0 to 69", strings.Join(names, "|"): "1024 classes", "?|?": "no values",
	} {
		_, _, err := column(t, cells).Labeled("v")
		wantError(t, err, dataset.ErrTarget, words)
	}
	if _, labels, err := must(column(t, "0.1|0.7|1.3|2.9").WithKind("v", dataset.Category)).Labeled("v"); len(labels.Classes) != 4 {
		t.Errorf("declared a category, the target gives %v, %v", labels, err)
	}
}

func TestSplit(t *testing.T) {
	for rows := range 30 {
		train, validation, test := dataset.Split(rows, 1)
		all := slices.Sorted(slices.Values(slices.Concat(train, validation, test)))
		if len(slices.Compact(all)) != rows || rows > 0 && all[rows-1] != rows-1 ||
			len(validation) != len(test) || math.Abs(float64(len(train))-float64(rows)/2) > 1 {
			t.Errorf("%d rows: got %v, %v and %v", rows, train, validation, test)
		}
	}
	first, _, _ := dataset.Split(40, 1)
	again, _, _ := dataset.Split(40, 1)
	other, _, _ := dataset.Split(40, 2)
	if !slices.Equal(first, again) || slices.Equal(first, other) {
		t.Errorf("seed 1 gives %v and %v, and seed 2 %v", first, again, other)
	}
}

func TestFolds(t *testing.T) {
	labels := slices.Concat(slices.Repeat([]int{0, 7, 0}, 23), []int{2, 2})
	tested := make([]int, len(labels))
	for _, fold := range must(dataset.Folds(labels, 5, 1)) {
		share := map[int]int{}
		for _, row := range fold.Test {
			tested[row]++
			share[labels[row]]++
			if slices.Contains(fold.Train, row) {
				t.Errorf("row %d is on both sides", row)
			}
		}
		if len(fold.Train)+len(fold.Test) != 71 || len(fold.Test)/2 != 7 || share[0] < 9 || share[0] > 10 || share[7]/2 != 2 || share[2] > 1 {
			t.Errorf("a fold trains on %d rows and tests %v", len(fold.Train), share)
		}
	}
	if slices.Min(tested) != 1 || slices.Max(tested) != 1 {
		t.Errorf("the rows are tested %v times", tested)
	}
	for _, k := range []int{1, 72} {
		_, err := dataset.Folds(labels, k, 1)
		wantError(t, err, dataset.ErrOption)
	}
}
