package dataset_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/flowtree/flowtree/dataset"
)

type csvOptions = dataset.CSVOptions

func TestLayouts(t *testing.T) {
	const plain = "x:number=1.5|2|3|4 y:category=a|b|a|b"
	const rows = "1.5,a\n2,b\n3,a\n4,b\n"
	const unnamed = "column1:number=1.5|2|3|4 column2:category=a|b|a|b"
	for _, c := range []struct {
		name, text string
		options    csvOptions
		want, note string
	}{
		{name: "plain", text: "x,y\n" + rows, want: plain},
		{name: "no header", text: rows, want: unnamed, note: "no header"},
		{name: "header of words only", text: "x,y\nred,a\nblue,b\nred,a\nred,b\n", want: "x:category=red|blue|red|red y:category=a|b|a|b"},
		{name: "words only, no header", text: "red,a\nblue,b\nred,a\n", want: "column1:category=red|blue|red column2:category=a|b|a"},
		{name: "a name that spells false", text: "No,y\n1,a\n2,b\n", want: "No:number=1|2 y:category=a|b"},
		{name: "years as names", text: "2019,2020,y\n5,6,1\n7,8,0\n", want: "2019:number=5|7 2020:number=6|8 y:number=1|0"},
		{name: "stray word in a first row", text: "1,oops,3,a\n1,2,3,a\n2,3,4,b\n1,4,3,a\n2,5,3,b\n",
			want: "column1:number=1|1|2|1|2 column2:number=|2|3|4|5 column3:number=3|3|4|3|3 column4:category=a|a|b|a|b"},
		{name: "header stated", text: "1,2\n3,4\n", options: csvOptions{Header: dataset.HeaderPresent}, want: "1:number=3 2:number=4"},
		{name: "header denied", text: "x,y\nu,v\n", options: csvOptions{Header: dataset.HeaderAbsent}, want: "column1:category=x|u column2:category=y|v"},
		{name: "title", text: "Sales report\n\nx,y\n" + rows, want: plain, note: `"Sales report"`},
		{name: "title with commas", text: "Sales, east, 2024\nx,y\n" + rows, want: plain, note: "1 line above"},
		{name: "title as wide as the table", text: "Sales, 2024\n\nx,y\n" + rows, want: plain, note: "1 line above"},
		{name: "padded title", text: "Sales,\n,\nx,y\n" + rows, want: plain, note: "above"},
		{name: "title and no header", text: "Sales\n" + rows, want: unnamed, note: "above"},
		{name: "comments", text: "# a, b, c\n# d\nx,y\n1.5,a\n# e\n2,b\n3,a\n4,b\n", want: plain, note: "1 comment line"},
		{name: "lines skipped", text: "a,b\r\nc,d\r\nx,y\n" + rows, options: csvOptions{SkipLines: 2}, want: plain},
		{name: "headings over the header", text: "Size,,Kind\nx,z,y\n1,2,a\n3,4,b\n", want: "x:number=1|3 z:number=2|4 y:category=a|b", note: "above"},
		{name: "units", text: "x,y\nmm,\n" + rows, want: plain, note: "units"},
		{name: "dashes", text: "x,y\n-,---\n" + rows, want: plain, note: "units"},
		{name: "totals", text: "y,x\na,1\nb,2\na,3\nTotal,6\n", want: "y:category=a|b|a x:number=1|2|3", note: `"Total"`},
		{name: "a level named total", text: "y,x\na,1\nb,2\na,3\ntotal,6\ntotal,7\n", want: "y:category=a|b|a|total|total x:number=1|2|3|6|7"},
		{name: "joined files", text: "size,y\n1.5,a\n2,b\n\ufeffsize,y\n3,a\n4,b\n", want: "size" + plain[1:], note: "repeating the header"},
		{name: "sep line", text: "sep=:\nx:y\n" + strings.ReplaceAll(rows, ",", ":"), want: plain},
		{name: "delimiter stated", text: "x/y\n" + strings.ReplaceAll(rows, ",", "/"), options: csvOptions{Delimiter: '/'}, want: plain},
		{name: "aligned with spaces", text: "  x    y\n1.5    a\n  2 \t b \n  3    a\n  4    b", want: plain, note: "' '"},
		{name: "spaces and decimal commas", text: "1,5 7 a\n2,0 8 b\n", want: "column1:number=1.5|2 column2:number=7|8 column3:category=a|b"},
		{name: "semicolons and decimal commas", text: "1,5;2,5\n3,5;4,5\n", want: "column1:number=1.5|3.5 column2:number=2.5|4.5", note: "decimal commas"},
		{name: "one note for many columns", text: "1,5;2,5;3,5;4,5\n", note: `4 columns ("column1", "column2", "column3", ...): read with decimal commas`,
			want: "column1:number=1.5 column2:number=2.5 column3:number=3.5 column4:number=4.5"},
		{name: "spaces inside values", text: "My report\nfull name,age\nAnn Lee,3\nBo Yu,4\n", want: "full name:category=Ann Lee|Bo Yu age:number=3|4"},
		{name: "delimiter ends each line", text: "x,y,\n" + strings.ReplaceAll(rows, "\n", ",\n"), want: plain},
		{name: "delimiter ends each row", text: "x,y\n" + strings.ReplaceAll(rows, "\n", ",\n"), want: plain},
		{name: "delimiter ends the header", text: "x,y,\n" + rows, want: plain},
		{name: "empty last column", text: "x,y\n1,\n2,\n", want: "x:number=1|2 y:category=|"},
		{name: "margin", text: ",,\n,x,y\n,1.5,a\n,2,b\n,3,a\n,4,b\n", want: plain},
		{name: "index of pandas", text: ",x\n0,5\n1,6\n", want: "column1:number=0|1 x:number=5|6"},
		{name: "row names of R", text: `"x" "y"` + "\n" + `"1" 5 "a"` + "\n" + `"2" 6 "b"`, want: "column1:number=1|2 x:number=5|6 y:category=a|b"},
		{name: "repeated names", text: "x,x,x_2\n1,2,3\n", want: "x:number=1 x_3:number=2 x_2:number=3", note: "renamed"},
		{name: "quotes", text: "x,y\n1, \"a,\"\"b\"\"\r\nc\" \n2,5\" nail\n", want: "x:number=1|2 y:category=a,\"b\"\nc|5\" nail"},
		{name: "end-of-file mark", text: "x,y\n" + rows + "\x1a", want: plain},
		{name: "encoding stated", text: "x,y\n1,\xc4\xe0\n", options: csvOptions{Encoding: "windows-1251"}, want: "x:number=1 y:category=Да"},
		{name: "Windows-1252", text: "x,gr\xf6\xdfe\n1,\x80\n", want: "x:number=1 größe:category=€", note: "Windows-1252"},
	} {
		t.Run(c.name, func(t *testing.T) {
			table := read(t, c.text, c.options)
			if got := dump(table); got != c.want {
				t.Errorf("got  %q\nwant %q", got, c.want)
			}
			wantNote(t, table.Notes(), c.note)
			slow := must(dataset.ReadCSV(t.Context(), iotest.OneByteReader(strings.NewReader(c.text)), c.options))
			if got := dump(slow); got != c.want {
				t.Errorf("a byte at a time: got %q", got)
			}
		})
	}
}

func TestKinds(t *testing.T) {
	for _, c := range []struct {
		cells      string
		options    csvOptions
		want, note string
	}{
		{cells: "1|+2|-3.5|1e3|.5|5.|inf|-Infinity", want: "number=1|2|-3.5|1000|0.5|5|+Inf|-Inf"},
		{cells: "1||?|NA|N/A|#N/A|null|NaN|-|None|2", want: "number=1||||||||||2"},
		{cells: "None|mild|NA|-", want: "category=None|mild||-"},
		{cells: "NA|ZA|-999", options: csvOptions{Missing: []string{"-999"}}, want: "category=NA|ZA|"},
		{cells: "1,234.5|$2|(3)|−4|5-|１２|1'000|1 000 000|12,34,567", want: "number=1234.5|2|-3|-4|-5|12|1000|1e+06|1.234567e+06"},
		{cells: "1.234,5|2.000|0,125|3 €", want: "number=1234.5|2000|0.125|3", note: "decimal commas"},
		{cells: "1,234|5", options: csvOptions{Decimal: ','}, want: "number=1.234|5"},
		{cells: "1,234|5", options: csvOptions{Decimal: '.'}, want: "number=1234|5"},
		{cells: "1.5|2,5", want: "number=1.5|2.5", note: "both"},
		{cells: "7%|0.07|14.5 %", want: "number=0.07|0.07|0.145", note: "percentages"},
		{cells: "1|2|3|4|five", want: "number=1|2|3|4|", note: `"five" (first: row 5)`},
		{cells: "2|3|4|5more|5more", want: "category=2|3|4|5more|5more", note: "mixes"},
		{cells: "0x10|1_000|1e|1e999", want: "category=0x10|1_000|1e|1e999"},
		{cells: `007|12|="003"`, want: "category=007|12|003", note: "zero"},
		{cells: "007|12", options: csvOptions{Kinds: map[string]dataset.Kind{"2": dataset.Number}}, want: "number=7|12"},
		{cells: "1|2.0", options: csvOptions{Kinds: map[string]dataset.Kind{"v": dataset.Category}}, want: "category=1|2.0"},
		{cells: "1 g|2 g|3 g|4 g|5 g|6 g|7 g|8 g", want: "category=1 g|2 g|3 g|4 g|5 g|6 g|7 g|8 g", note: `unit "g"`},
		{cells: "Yes|no|Y|", want: "boolean=1|0|1|"},
		{cells: "TRUE|f|False", want: "boolean=1|0|0"},
		{cells: "t|n|f", want: "category=t|n|f"},
		{cells: "yes|no|unknown", want: "category=yes|no|unknown"},
		{cells: "cafe\u0301|café|a\u00a0b|a b", want: "category=café|café|a b|a b"},
		{cells: "male|Male", want: "category=male|Male", note: "look alike"},
		{cells: "1970-01-02|1970/1/3|4 Jan 1970|Jan 5, 1970|06.01.1970", want: "date=86400|172800|259200|345600|432000", note: "dates"},
		{cells: "1970-01-01T00:01:00Z|1970-01-01 02:00:01.9+02:00|1970-01-01 1:00 pm", want: "date=60|1|46800"},
		{cells: "02/01/1970|13/01/1970", want: "date=86400|1.0368e+06", note: "day first"},
		{cells: "01/02/1970|1/13/70", want: "date=86400|1.0368e+06", note: "month first"},
		{cells: "02/01/1970", options: csvOptions{DateOrder: dataset.DayFirst}, want: "date=86400"},
		{cells: "10-14|1.2.10|12:30", want: "category=10-14|1.2.10|12:30"},
	} {
		t.Run(c.cells, func(t *testing.T) {
			c.options.Header = dataset.HeaderPresent
			table := read(t, "k\tv\nk\t"+strings.ReplaceAll(c.cells, "|", "\nk\t"), c.options)
			if _, got, _ := strings.Cut(dump(table), " v:"); got != c.want {
				t.Errorf("got  %s\nwant %s", got, c.want)
			}
			wantNote(t, table.Notes(), c.note)
		})
	}
}

func TestOtherColumnsSettleAmbiguity(t *testing.T) {
	got := dump(read(t, "a;b;c;d;e\n1,5;1,234;1.234;02/01/1970;13/01/1970\n", csvOptions{}))
	if want := "a:number=1.5 b:number=1.234 c:number=1234 d:date=86400 e:date=1.0368e+06"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func gzipped(text []byte) []byte {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	must(w.Write(text))
	w.Close()
	return packed.Bytes()
}

func TestRefusals(t *testing.T) {
	packed := string(gzipped([]byte("x,y\n1,2\n")))
	for _, c := range []struct {
		text     string
		options  csvOptions
		sentinel error
		words    string
	}{
		{text: "", sentinel: dataset.ErrEmpty, words: "empty"},
		{text: "\ufeff \n,,\n", sentinel: dataset.ErrEmpty, words: "empty"},
		{text: "x,y\n", sentinel: dataset.ErrEmpty, words: "no rows"},
		{text: "x,y,z\n1,2,3\n4,5\n", sentinel: dataset.ErrFormat, words: "line 3 has 2 fields"},
		{text: "x,y,z\n1,2\n", sentinel: dataset.ErrFormat, words: "line 2 has 2 fields"},
		{text: "x,y,z\n1,2\n3,4\n5,6\n", sentinel: dataset.ErrFormat, words: "line 2 has 2 fields"},
		{text: "x,y\n1,2,3\n4,5,6\n7,8,9\n", sentinel: dataset.ErrFormat, words: "line 2 has 3 fields"},
		{text: "x,y\n1,\"a\nb\"\n\n4,5,6\n7,8\n", sentinel: dataset.ErrFormat, words: "line 5 has 3 fields"},
		{text: "1,2\n1,2,3\n4,5,6\n", sentinel: dataset.ErrFormat, words: "line 2"},
		{text: "x,y\n1,\"a\n2,b\n", sentinel: dataset.ErrFormat, words: "line 2, field 2: a quote is opened"},
		{text: "x,y\n1,\"a\n2,\"b\"\n", sentinel: dataset.ErrFormat, words: "closing quote"},
		{text: "x,y\n1,a\x00\n", sentinel: dataset.ErrFormat, words: "zero byte"},
		{text: "PK\x03\x04...", sentinel: dataset.ErrFormat, words: "workbook"},
		{text: packed[:len(packed)-4], sentinel: dataset.ErrFormat, words: "cut short"},
		{text: "x;y\n7;a\n1,234;b\n", sentinel: dataset.ErrAmbiguous, words: `column "x", row 2: "1,234"`},
		{text: "x,y\n01/02/2024,a\n", sentinel: dataset.ErrAmbiguous, words: "date order"},
		{text: "x,y\n13/02/2024,a\n02/13/2024,a\n", sentinel: dataset.ErrAmbiguous, words: "month first"},
		{text: "x,y\n1,2\n", options: csvOptions{Delimiter: '"'}, sentinel: dataset.ErrOption},
		{text: "x,y\n1,2\n", options: csvOptions{Encoding: "klingon"}, sentinel: dataset.ErrOption, words: "klingon"},
		{text: "x,y\n1,2\n", options: csvOptions{Kinds: map[string]dataset.Kind{"z": dataset.Number}}, sentinel: dataset.ErrColumn, words: `"z"`},
		{text: "x,y\n1,2\n", options: csvOptions{Kinds: map[string]dataset.Kind{"x": "colour"}}, sentinel: dataset.ErrOption},
		{text: "x,y\n1,2\n", options: csvOptions{Like: &dataset.Schema{}}, sentinel: dataset.ErrFormat},
	} {
		t.Run(fmt.Sprintf("%q", c.text), func(t *testing.T) {
			_, err := dataset.ReadCSV(t.Context(), strings.NewReader(c.text), c.options)
			wantError(t, err, c.sentinel, c.words)
		})
	}
}

// endless repeats its text for ever.
type endless struct {
	text string
	read int
}

func (e *endless) Read(p []byte) (int, error) {
	for n := 0; n < len(p); {
		copied := copy(p[n:], e.text[e.read%len(e.text):])
		n, e.read = n+copied, e.read+copied
	}
	return len(p), nil
}

func TestLimitsStopEndlessInput(t *testing.T) {
	bomb := gzipped(bytes.Repeat([]byte(" "), 1<<20))
	for _, c := range []struct {
		name, head, text string
		words            string
	}{
		{"field", "x,y\n1,", "aaaaaaaa", "field of more than"},
		{"open quote", "x,y\n1,\"", "2,3\n", "quote"},
		{"columns", "", "a,a,a,a,", "fields"},
		{"memory", "x,y\n", "1,2\n3,4\n5,6\n", "memory limit"},
		{"gzip", "", string(bomb), "gzip"},
	} {
		t.Run(c.name, func(t *testing.T) {
			_, err := dataset.ReadCSV(t.Context(), io.MultiReader(strings.NewReader(c.head), &endless{text: c.text}), csvOptions{Memory: 1 << 16})
			wantError(t, err, dataset.ErrLimit, c.words)
		})
	}
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

func TestReadingEndsWithContextOrReader(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	rows := &endless{text: "1,2\n"}
	_, err := dataset.ReadCSV(ctx, readerFunc(func(p []byte) (int, error) {
		if rows.read > 1<<20 {
			cancel()
		}
		return rows.Read(p)
	}), csvOptions{})
	wantError(t, err, context.Canceled)

	broken := errors.New("disk on fire")
	for _, size := range []int64{0, 10, 1 << 20} {
		_, err = dataset.ReadCSV(t.Context(), io.MultiReader(io.LimitReader(&endless{text: "1,2\n"}, size), iotest.ErrReader(broken)), csvOptions{})
		wantError(t, err, broken)
	}
}

// Past a few thousand distinct values the reader stores numbers another way.
func TestManyDistinctNumbers(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	values := make([]float64, 20_000)
	var text strings.Builder
	text.WriteString("point;comma;code\n")
	for i := range values {
		spelled := strconv.FormatFloat(random.NormFloat64()*300, "ffe"[i%3], i%7, 64)
		values[i] = must(strconv.ParseFloat(spelled, 64))
		fmt.Fprintf(&text, "%s;%s;%d\n", spelled, strings.ReplaceAll(spelled, ".", ","), i/2*3)
	}
	text.WriteString("oops;;007\n")
	table := read(t, text.String(), csvOptions{})
	columns := table.Columns()
	for row, want := range values {
		if columns[0].Number(row) != want || columns[1].Number(row) != want || columns[2].Text(row) != strconv.Itoa(row/2*3) {
			t.Fatalf("row %d: got %v, %v and %q, want %v", row, columns[0].Number(row), columns[1].Number(row), columns[2].Text(row), want)
		}
	}
	if last := len(values); !columns[0].IsMissing(last) || !columns[1].IsMissing(last) || columns[2].Text(last) != "007" {
		t.Error("the last row is misread")
	}
	wantNote(t, table.Notes(), `"oops" (first: row 20001)`)
}

func TestWideRows(t *testing.T) {
	const width = 40_000
	row := strings.Repeat("0.03125,", width-1) + "1\n"
	table := read(t, strings.Repeat(row, 5), csvOptions{})
	if table.Rows() != 5 || len(table.Names()) != width {
		t.Errorf("got %d rows of %d columns", table.Rows(), len(table.Names()))
	}
}
