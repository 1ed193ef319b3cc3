package dataset_test

import (
	"database/sql"
	"encoding/json"
	"math"
	"reflect"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/flowtree/flowtree/dataset"
)

const training = `label,code,size,ok,day,sex
a,1,1.5,yes,13/02/2024,F
b,2.0,3,no,01/03/2024,M
a,007,,yes,,M
b,x1,7,,05/04/2024,
a,x1,4,no,02/03/2024,F
b,x1,2,no,03/03/2024,None
`

// Each row, alone in a file, is guessed to have other kinds than the whole.
func TestSingleRowsGetTheirTrainingBits(t *testing.T) {
	lines := strings.Split(strings.TrimSpace(training), "\n")
	unlabeled := func(line string) string { return line[strings.IndexByte(line, ',')+1:] }
	for _, trained := range []string{training, strings.Join(lines[1:], "\n")} {
		table := read(t, trained, csvOptions{})
		e, labels := encodeFile(t, table, "1", encodeOptions{})
		var saved struct {
			Schema dataset.Schema
			Tests  []dataset.Test
		}
		saved.Schema, saved.Tests = table.Schema(labels.Target), e.Tests
		file := must(json.Marshal(saved))
		saved.Schema, saved.Tests = dataset.Schema{}, nil
		if err := json.Unmarshal(file, &saved); err != nil || !reflect.DeepEqual(saved.Tests, e.Tests) {
			t.Fatalf("the tests do not survive JSON: %v", err)
		}
		for row, line := range lines[1:] {
			for _, text := range []string{line, unlabeled(line), lines[0] + "\n" + line, strings.ToUpper(unlabeled(lines[0])) + "\n" + unlabeled(line)} {
				for _, options := range []csvOptions{{Like: &saved.Schema}, {DateOrder: dataset.DayFirst}} {
					one := must(saved.Schema.Align(read(t, text, options)))
					if got := must(dataset.Apply(t.Context(), saved.Tests, one)); !reflect.DeepEqual(got, must(e.Bits.Subset([]int{row}))) {
						t.Errorf("%q, read as %s, has other bits than in training", text, dump(one))
					}
				}
			}
		}
	}
}

func TestLike(t *testing.T) {
	schema := read(t, "city,pet,weight,y\nNew York,cat,\"1,5\",a\n", csvOptions{}).Schema("y")
	for text, want := range map[string]string{
		"Rome,dog,,b":                         "city:category=Rome pet:category=dog weight:number= y:category=b",
		"Rome,dog,":                           "city:category=Rome pet:category=dog weight:number=",
		",,\nRome,dog,2\n,,\n\n":              "city:category=|Rome| pet:category=|dog| weight:number=|2|",
		"city\nNew York\nSan Jose\n":          "city:category=New York|San Jose",
		"weight\n1,5\n\"\"\n1,234\n":          "weight:number=1.5||1.234",
		"weight,pet\n1.234,7\n":               "weight:number=1.234 pet:category=7",
		"extra,more,pet,x\n01/02/2024,,a,b\n": "extra:category=01/02/2024 more:category= pet:category=a x:category=b",
	} {
		if got := dump(read(t, text, csvOptions{Like: &schema})); got != want {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
	_, err := dataset.ReadCSV(t.Context(), strings.NewReader("1,2\n"), csvOptions{Like: &schema})
	wantError(t, err, dataset.ErrColumn, "2 columns", "needs 3, or 4 with the label")
	schema = read(t, "y,city,pet\na,Rome,cat\n", csvOptions{}).Schema("y")
	_, err = dataset.ReadCSV(t.Context(), strings.NewReader("u,v,\n"), csvOptions{Like: &schema})
	wantError(t, err, dataset.ErrAmbiguous, "add a header")
}

func TestApplyNamesWhatIsWrong(t *testing.T) {
	tests := []dataset.Test{{Column: "v", Kind: dataset.Number, Op: dataset.Above, Threshold: 1}}
	_, err := dataset.Apply(t.Context(), tests, read(t, "w,x\n1,2\n", csvOptions{}))
	wantError(t, err, dataset.ErrColumn, `"v"`)
	words := column(t, "2|big|small")
	_, err = dataset.Apply(t.Context(), tests, words)
	wantError(t, err, dataset.ErrValue, `column "v", row 2`, `"big" is not a number`)
	if got := feature(must(dataset.Apply(t.Context(), tests, must(words.Subset([]int{0})))), 0); got != "1" {
		t.Errorf("got %s for the row that is a number", got)
	}
	_, err = dataset.Apply(t.Context(), []dataset.Test{{}}, words)
	wantError(t, err, dataset.ErrTest)
}

type grade int

func (g grade) String() string { return string(rune('a' + g)) }

func TestEval(t *testing.T) {
	two, march := 2, time.Date(2024, 3, 1, 0, 0, 0, 0, time.UTC)
	for _, c := range []struct {
		test         dataset.Test
		pass, fail   []any
		unreadable   any
		failingWords string
	}{
		{
			test: dataset.Test{Kind: dataset.Number, Op: dataset.Above, Threshold: 0.1, Missing: dataset.Left},
			pass: []any{math.Nextafter(0.1, 1), int8(1), uint64(1), &two, " 0.2 ", "0,2", []byte("1"), true, json.Number("3"), sql.NullInt64{Int64: 1, Valid: true}},
			fail: []any{0.1, float32(0.1), "0.1", nil, (*int)(nil), math.NaN(), "?", "-", sql.NullFloat64{Float64: 5}}, unreadable: "many", failingWords: "v <= 0.1 or missing",
		},
		{
			test: dataset.Test{Kind: dataset.Category, Op: dataset.In, Levels: []string{"1", "True", "b", "é, è"}, Except: []string{"01", "NA"}, Missing: dataset.Right},
			pass: []any{"1", "1.0", 1, 1.0, true, "TRUE", grade(1), "e\u0301, è", nil, "", "?", math.NaN()},
			fail: []any{"01", "NA", "B", "unseen", 2, false, "None"}, unreadable: []int{1}, failingWords: `v not in {1, True, b, "é, è"}`,
		},
		{
			test: dataset.Test{Kind: dataset.Boolean, Op: dataset.IsTrue, Levels: []string{"Y", "N"}},
			pass: []any{true, "yes", "T", 1, "1.0"},
			fail: []any{false, "n", 0, nil, "abstain"}, unreadable: struct{}{}, failingWords: "v = N",
		},
		{
			test: dataset.Test{Kind: dataset.Date, Op: dataset.Above, Threshold: float64(march.Unix()) - 0.5},
			pass: []any{march, &march, "2024-03-01", "13/03/2024", "03/03/2024", "2024-02-29T23:00:00-01:00"},
			fail: []any{march.Add(-time.Nanosecond), "2/29/2024", time.Time{}, nil}, unreadable: "01/03/2024", failingWords: "v < 2024-03-01",
		},
		{
			test: dataset.Test{Kind: dataset.Number, Op: dataset.IsMissing},
			pass: []any{nil, math.NaN(), "NA"},
			fail: []any{0, math.Inf(1)}, unreadable: "x", failingWords: "v is not missing",
		},
	} {
		c.test.Column = "v"
		if err := c.test.Validate(); err != nil || c.test.Describe(false) != c.failingWords {
			t.Errorf("%v: %v; failing rows are %q", c.test, err, c.test.Describe(false))
		}
		for i, v := range append(c.pass, c.fail...) {
			if got, err := c.test.Eval(v); err != nil || got != (i < len(c.pass)) {
				t.Errorf("%v on %#v: got %v, %v", c.test, v, got, err)
			}
		}
		if _, err := c.test.Eval(c.unreadable); err == nil || !strings.Contains(err.Error(), `column "v"`) {
			t.Errorf("%v on %#v: got error %v", c.test, c.unreadable, err)
		}
	}
}

func TestEvalDoesNotAllocate(t *testing.T) {
	number := dataset.Test{Column: "v", Kind: dataset.Number, Op: dataset.Above}
	level := dataset.Test{Column: "v", Kind: dataset.Category, Op: dataset.In, Levels: []string{"red", "green"}}
	if n := testing.AllocsPerRun(100, func() { must(number.Eval(1.5)); must(level.Eval("blue")) }); n != 0 {
		t.Errorf("got %v allocations", n)
	}
}

func TestLevelSpelledLikeAMissingValue(t *testing.T) {
	table := read(t, "country,y\nNA,1\nZA,0\n,1\n", csvOptions{Missing: []string{}})
	for _, table := range []*dataset.Table{table, must(table.WithOrder("country", []string{"NA", "ZA"}))} {
		e, _ := encodeFile(t, table, "y", encodeOptions{})
		if last := len(e.Tests) - 1; e.Tests[last].Op != dataset.IsMissing || feature(e.Bits, last) != "001" || must(e.Tests[last].Eval("NA")) {
			t.Errorf("%v has bits %s", e.Tests[last], feature(e.Bits, last))
		}
	}
}

func TestLevelThatIsNotUTF8SurvivesJSON(t *testing.T) {
	table := must(dataset.New(dataset.CategoryColumn("v", []string{"caf\xe9", "tea"})))
	var saved dataset.Test
	if err := json.Unmarshal(must(json.Marshal(must(dataset.Encode(t.Context(), table, encodeOptions{})).Tests[0])), &saved); err != nil || !must(saved.Eval("caf\xe9")) {
		t.Errorf("%v fails its own level: %v", saved, err)
	}
}

func TestValidate(t *testing.T) {
	for _, text := range []string{
		`{"kind":"number","op":"above"}`,
		`{"column":"v","kind":"colour","op":"missing"}`,
		`{"column":"v","kind":"number","op":"below"}`,
		`{"column":"v","kind":"number","op":"in","levels":["a"]}`,
		`{"column":"v","kind":"number","op":"above","levels":["a"]}`,
		`{"column":"v","kind":"number","op":"above","missing":"up"}`,
		`{"column":"v","kind":"number","op":"missing","missing":"left"}`,
		`{"column":"v","kind":"date","op":"above","threshold":1e300}`,
		`{"column":"v","kind":"category","op":"in"}`,
		`{"column":"v","kind":"category","op":"in","levels":[""]}`,
		`{"column":"v","kind":"boolean","op":"true","threshold":2}`,
	} {
		var test dataset.Test
		if err := json.Unmarshal([]byte(text), &test); err != nil {
			t.Fatal(err)
		}
		wantError(t, test.Validate(), dataset.ErrTest)
	}
	wantError(t, dataset.Test{Column: "v", Kind: dataset.Number, Op: dataset.Above, Threshold: math.NaN()}.Validate(), dataset.ErrTest, "finite")
}

func TestConcurrentUse(t *testing.T) {
	table := read(t, training, csvOptions{})
	e, _ := encodeFile(t, table, "label", encodeOptions{})
	var group sync.WaitGroup
	for range 4 {
		group.Go(func() {
			subset := must(must(table.WithKind("size", dataset.Category)).Subset([]int{0, 1, 2, 3, 4, 5}))
			if got := must(dataset.Apply(t.Context(), e.Tests, subset)); !reflect.DeepEqual(got, e.Bits) {
				t.Error("the bits differ")
			}
		})
	}
	group.Wait()
}
