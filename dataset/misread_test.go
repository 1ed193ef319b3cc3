package dataset_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/flowtree/flowtree/dataset"
)

// csvText returns the header and then n lines.
func csvText(header string, n int, line func(i int) string) string {
	var text strings.Builder
	text.WriteString(header)
	for i := range n {
		text.WriteString("\n" + line(i))
	}
	return text.String() + "\n"
}

func TestQuotingAndRowNames(t *testing.T) {
	for _, c := range []struct{ text, want, quote string }{
		{"c,y\n'Paris, TX','u'\n'Rome','v'\n", "c:category=Paris, TX|Rome y:category=u|v", "'"},
		{"'c';'x'\n'O'Brien';'1'\n'it''s';'2'\n", "c:category=O'Brien|it's x:number=1|2", "'"},
		{"c,x\n'New York',1\nRome,2\n", "c:category=New York|Rome x:number=1|2", "'"},
		{`c,x` + "\n" + `'a\', b',1` + "\n'c',2\n", "c:category=a', b|c x:number=1|2", `\'`},
		{"c,x\n'90s,1\n'80s,2\n", "c:category='90s|'80s x:number=1|2", ""},
		{"c,x\n'tis,1\ndogs',2\nb,3\n", "c:category='tis|dogs'|b x:number=1|2|3", ""},
		{"c,x\n\"'a', b\",1\n\"'c'\",2\n", "c:category='a', b|'c' x:number=1|2", ""},
		{`t,x` + "\n" + `"a \"q\", b",1` + "\n" + `"c\\",2`, `t:category=a "q", b|c\ x:number=1|2`, `\"`},
		{`t,x` + "\n" + `"5\"",1` + "\n" + `"6\", or 7",2`, `t:category=5"|6", or 7 x:number=1|2`, `\"`},
		{`t,x` + "\n" + `"C:\dir\",1` + "\n" + `"D:\",2`, `t:category=C:\dir\|D:\ x:number=1|2`, ""},
		{"a,y\nr1,7,u\nr2,8,v\n", "column1:category=r1|r2 a:number=7|8 y:category=u|v", ""},
		{"a\ty\n1\t7\tu\n2\t8\tv\n3\t9\tv\n", "column1:number=1|2|3 a:number=7|8|9 y:category=u|v|v", ""},
		{"a y\nFiat 7 u\nSaab 8 v\n", "column1:category=Fiat|Saab a:number=7|8 y:category=u|v", ""},
	} {
		table := read(t, c.text, csvOptions{})
		if got := dump(table); got != c.want || table.Schema("").Quote != c.quote {
			t.Errorf("%s: got %s with the quote %s", c.text, got, table.Schema("").Quote)
		}
		if got := dump(must(dataset.ReadCSV(t.Context(), iotest.OneByteReader(strings.NewReader(c.text)), csvOptions{}))); got != c.want {
			t.Errorf("%s, a byte at a time: got %s", c.text, got)
		}
	}
}

func TestQuotesPastTheSample(t *testing.T) {
	start := csvText("t,x", 600, func(int) string { return "c,1" })
	if got := read(t, start+`"a \"q\", b",2`, csvOptions{}).Columns()[0].Text(600); got != `a "q", b` {
		t.Errorf("got %s", got)
	}
	_, err := dataset.ReadCSV(t.Context(), strings.NewReader(start+"'a, b',2\n"), csvOptions{})
	wantError(t, err, dataset.ErrFormat, "line 602", "set the quote")
	if got := read(t, start+"'a, b',2\n", csvOptions{Quote: "'"}).Columns()[0].Text(600); got != "a, b" {
		t.Errorf("got %s", got)
	}
}

func TestHeadersOfNumbers(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 5))
	for first, isHeader := range map[string]bool{
		"400,410,420,class": true, "1100.5,900.25,1000,class": true, "10,20,30,class": true, "400,410,420,a": false,
		"50,12,71,a": false, "10,20,30,a": false, "50,12,71,rare": false,
	} {
		table := read(t, csvText(first, 20, func(i int) string {
			return fmt.Sprintf("%d,%d,%d,%c", random.IntN(100), random.IntN(100), random.IntN(100), "ab"[i%2])
		}), csvOptions{})
		if got := table.Rows() == 20; got != isHeader {
			t.Errorf("%s: %d rows, with the notes %v", first, table.Rows(), table.Notes())
		}
	}
	spectra := csvText("sample,400,410,420", 20, func(i int) string { return fmt.Sprintf("s%d,0.%d,0.5,0.%d", i, i, 30-i) })
	if got := read(t, spectra, csvOptions{}).Names(); got[1] != "400" {
		t.Errorf("got %v", got)
	}
}

func TestCodesTimesAndNA(t *testing.T) {
	for _, c := range []struct{ cells, want, note string }{
		{"NA|EU||APAC|NA", "category=NA|EU||APAC|NA", `"NA" in 2 rows is read as a level`},
		{"na|de|?|fr", "category=na|de||fr", `"na" in 1 row is read as a level`},
		{"NA|EU|APAC", "category=|EU|APAC", `"NA" in 1 row is read as a missing value`},
		{"NA|red||null|NA", "category=|red|||", `"NA" in 2 rows is read as a missing value`},
		{"NA|red|blue", "category=|red|blue", "[]"},
		{"NA|M|F", "category=|M|F", "[]"},
		{"NA|1||2", "number=|1||2", "[]"},
		{"1234567890123456780|1234567890123456781", "category=1234567890123456780|1234567890123456781", "last digits"},
		{"-90071992547409921|-90071992547409922", "category=-90071992547409921|-90071992547409922", "last digits"},
		{"1.1|1.10|1.2", "number=1.1|1.1|1.2", `"1.1" and "1.10" are the same number`},
		{"1|1.0|2", "number=1|1|2", "[]"},
		{"0:00|08:05|23:59:59.9|24:00|1:30 pm|12:00AM|-", "time=0|29100|86399|86400|48600|0|", "times of day"},
		{"12:30|37:15|10:00", "category=12:30|37:15|10:00", "[]"},
	} {
		table := read(t, "k\tv\nk\t"+strings.ReplaceAll(c.cells, "|", "\nk\t"), csvOptions{Header: dataset.HeaderPresent, Delimiter: '\t'})
		if _, got, _ := strings.Cut(dump(table), " v:"); got != c.want {
			t.Errorf("got %s, want %s", got, c.want)
		}
		wantNote(t, table.Notes(), c.note)
	}
	for labels, want := range map[string]int{"1.1\n1.10\n1.2": 3, "1E2\n10E1": 2, "1\n1.0\n2": 2, "1234567890123456780\n1234567890123456781": 2} {
		if _, got, err := read(t, "y\n"+labels, csvOptions{}).Labeled(""); len(got.Classes) != want {
			t.Errorf("%q: got %q, %v", labels, got.Classes, err)
		}
	}
}

func TestTimesOfDayAreSplitAtThresholds(t *testing.T) {
	e := must(dataset.Encode(t.Context(), read(t, "t\n07:12\n8:34\n08:34:20\n24:00\n", csvOptions{}), encodeOptions{}))
	if got, want := describe(e.Tests), "t >= 08:00; t >= 08:34:10; t >= 24:00"; got != want {
		t.Fatalf("got %s, want %s", got, want)
	}
	for value, want := range map[any]bool{"07:59:59": false, "8:00 AM": true, nil: false, time.Date(1960, 1, 1, 9, 0, 0, 0, time.UTC): true} {
		if got, err := e.Tests[0].Eval(value); got != want || err != nil {
			t.Errorf("%v: got %v, %v", value, got, err)
		}
	}
}

func TestNearlyDistinctIDsAreLeftOut(t *testing.T) {
	for _, c := range []struct {
		name, prefix string
		distinct     int
		used         bool
	}{{"customer_id", "", 59, false}, {"customer_id", "", 48, false}, {"shop_id", "", 12, true}, {"name", "n", 56, false}, {"town", "n", 40, true}, {"weight", "1", 59, true}} {
		table := read(t, csvText(c.name+",y", 60, func(i int) string { return fmt.Sprint(c.prefix, 3*(i%c.distinct), ",a") }), csvOptions{})
		if e := must(dataset.Encode(t.Context(), table, encodeOptions{})); (len(e.Tests) > 0) != c.used || !c.used && !e.Notes[0].Warning {
			t.Errorf("%+v: %d tests, with the notes %v", c, len(e.Tests), e.Notes)
		}
	}
}

func TestCutsLieWellInsideTheirGaps(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	for i := range 2000 {
		scale := math.Pow(10, float64(random.IntN(20)-10))
		n := random.IntN(200) - 100
		lo, hi := float64(float32(float64(n)*scale)), float64(float32(float64(n+1+i%3)*scale))
		encoded := must(dataset.Encode(t.Context(), must(dataset.New(dataset.NumberColumn("x", []float64{lo, hi}))), encodeOptions{})).Tests[0]
		searched := must(dataset.Numeric{Column: "x", Values: []float64{lo, hi}}.Test(lo, false))
		if at := (encoded.Threshold - lo) / (hi - lo); at < 0.1 || at > 0.9 || searched.Threshold != encoded.Threshold {
			t.Fatalf("between %v and %v: %v and %v", lo, hi, encoded, searched)
		}
	}
}

func TestStrayRowsOfNewDataAreNamed(t *testing.T) {
	like := read(t, "item,n,y\nx,1,a\nz,2,b\n", csvOptions{}).Schema("y")
	for end, want := range map[string]string{
		",\n": "line 4 has no values", ",\n,\n": "2 lines have no values, but count as rows (first: line 4)",
		"Total,3\n": `line 4, "Total"`, "GRAND TOTAL:,3\n,\n": `line 4, "GRAND TOTAL:"`, ",Sum\n": `line 4, "Sum"`, "Total,3\nx,1\n": "[]",
		"Total,3\nTotal,6\n": "line 5", "Average,2\n": "line 4",
	} {
		table := read(t, "item,n\nx,1\nz,2\n"+end, csvOptions{Like: &like})
		wantNote(t, table.Notes(), want)
		if table.Rows() != 2+strings.Count(end, "\n") {
			t.Errorf("%q: %d rows", end, table.Rows())
		}
	}
}

// Whole numbers are stored in one of three ways, by how many and how far apart they are.
func TestWholeNumbersKeepValueAndSpelling(t *testing.T) {
	for _, c := range [][2]int{{300, 1}, {300, 100_003}, {9000, 1}, {9000, 100_003}, {300, 4_000_037}} {
		cell := func(i int) string { return fmt.Sprint(int64(i*7919%c[0]-50) * int64(c[1])) }
		text := csvText("x,code", 10_000, func(i int) string { return cell(i) + "," + cell(i) }) + "NA,007\n-999,x\n"
		table := read(t, text, csvOptions{Missing: []string{"NA", "-999"}})
		columns := table.Columns()
		for row := range 10_000 {
			if fmt.Sprint(int64(columns[0].Number(row))) != cell(row) || columns[0].Text(row) != cell(row) || columns[1].Text(row) != cell(row) {
				t.Fatalf("%v, row %d: got %q and %q, want %s", c, row, columns[0].Text(row), columns[1].Text(row), cell(row))
			}
		}
		if s := table.Summaries()[0]; s.Distinct != c[0] || fmt.Sprint(s.MissingAs) != "[{-999 1} {NA 1}]" || columns[1].Kind() != dataset.Category {
			t.Errorf("%v: got %+v", c, s)
		}
	}
}

func TestSummaries(t *testing.T) {
	type counts = []dataset.Count
	got := read(t, "x,c,d,t\n1.50,b,2024-03-01,9:00\nNA,a,,17:30\n-2,b,31 Jan 2024,\nnone,?,,\nNA,b,,\n", csvOptions{}).Summaries()
	want := []dataset.Summary{
		{Name: "x", Kind: dataset.Number, Rows: 5, Distinct: 2, Min: "-2", Max: "1.5", Missing: 3, MissingAs: counts{{"NA", 2}, {"none", 1}}},
		{Name: "c", Kind: dataset.Category, Rows: 5, Distinct: 2, Levels: counts{{"b", 3}, {"a", 1}}, Missing: 1, MissingAs: counts{{"?", 1}}},
		{Name: "d", Kind: dataset.Date, Rows: 5, Distinct: 2, Min: "2024-01-31", Max: "2024-03-01", Missing: 3, MissingAs: counts{{"", 3}}},
		{Name: "t", Kind: dataset.TimeOfDay, Rows: 5, Distinct: 2, Min: "09:00", Max: "17:30", Missing: 3, MissingAs: counts{{"", 3}}},
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}
