package dataset_test

import (
	"encoding/csv"
	"regexp"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"pgregory.net/rapid"

	"github.com/flowtree/flowtree/dataset"
)

var fraction = regexp.MustCompile(`^(-?\d+)\.(\d+)$`)

func join(rows [][]string, delimiter, lineEnd string, spell func(string) string) string {
	var out strings.Builder
	for _, row := range rows {
		for j, cell := range row {
			if j > 0 {
				out.WriteString(delimiter)
			}
			out.WriteString(spell(cell))
		}
		out.WriteString(lineEnd)
	}
	return out.String()
}

// resaved returns the rows in the forms in which people and programs save them.
func resaved(rows [][]string) map[string]string {
	same := func(s string) string { return s }
	quoted := func(s string) string { return `"` + s + `"` }
	commas := func(s string) string { return fraction.ReplaceAllString(s, "$1,$2") }
	missingAs := func(word string) func(string) string {
		return func(s string) string {
			if s == "" || s == "?" {
				return word
			}
			return s
		}
	}
	encoded := func(e encoding.Encoding, s string) string { return must(e.NewEncoder().String(s)) }
	plain, padding := join(rows, ",", "\n", same), strings.Repeat(",", len(rows[0])-1)+"\n"
	return map[string]string{
		"semicolons":            join(rows, ";", "\r\n", same),
		"tabs":                  join(rows, "\t", "\r", same),
		"bars":                  join(rows, "|", "\n", same),
		"spaces":                join(rows, " ", "\n", missingAs("NA")),
		"spaces and quotes":     join(rows, "  ", "\n", quoted),
		"decimal commas":        join(rows, ";", "\n", commas),
		"quoted decimal commas": join(rows, ",", "\n", func(s string) string { return quoted(commas(s)) }),
		"spaced decimal commas": join(rows, " ", "\n", func(s string) string { return missingAs("?")(commas(s)) }),
		"stray spaces":          join(rows, " , ", " \n", missingAs("#N/A")),
		"closing delimiter":     join(rows, ",", ",\n", missingAs("NULL")),
		"empty rows":            "\n" + join(rows, ",", "\n\n"+padding, same),
		"title":                 "Survey of 2024, final\nall sites\n\n" + plain,
		"padded title":          "Survey" + padding + padding + plain,
		"title over tabs":       "Survey of 2024\n" + join(rows, "\t", "\n", same),
		"title over spaces":     "Survey of 2024\n\n" + join(rows, " ", "\n", quoted),
		"byte-order mark":       "\ufeff" + join(rows, ",", "\n", quoted),
		"UTF-16":                encoded(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), join(rows, "\t", "\r\n", same)),
		"UTF-16 without a mark": encoded(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), plain),
		"UTF-32":                encoded(utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), plain),
		"gzip":                  string(gzipped([]byte(plain))),
	}
}

func TestResavedFilesReadAlike(t *testing.T) {
	for _, c := range []struct {
		name, target  string
		delimiter     rune
		header        bool
		rows, classes int
	}{
		{"balance-scale.data", "1", ',', false, 625, 3},
		{"breast-cancer.data", "1", ',', false, 286, 2},
		{"car_evaluation.csv", "target", ';', true, 1728, 4},
		{"house-votes-84.data", "1", ',', false, 435, 2},
		{"monk1.csv", "", ';', true, 124, 2},
		{"penguins.csv", "species", ',', true, 344, 3},
		{"tic-tac-toe.data", "10", ',', false, 958, 2},
		{"titanic.csv", "survived", ',', true, 891, 2},
	} {
		t.Run(c.name, func(t *testing.T) {
			text := dataFile(t, "raw/"+c.name)
			table := read(t, text, csvOptions{})
			encoding, labels := encodeFile(t, table, c.target, dataset.EncodeOptions{})
			if len(labels.Index) != c.rows || len(labels.Classes) != c.classes || len(encoding.Notes) > 0 {
				t.Errorf("got %d rows, classes %q and notes %v", len(labels.Index), labels.Classes, encoding.Notes)
			}
			r := csv.NewReader(strings.NewReader(strings.TrimPrefix(text, "\ufeff")))
			r.Comma = c.delimiter
			rows, want := must(r.ReadAll()), dump(table)
			for form, text := range resaved(rows) {
				if got := dump(read(t, text, csvOptions{})); got != want {
					t.Errorf("%s: got %.100s, want %.100s", form, got, want)
				}
			}
			if c.header {
				schema := table.Schema(c.target)
				bare := must(schema.Align(read(t, resaved(rows[1:])["tabs"], csvOptions{})))
				if got := dump(bare); got != want {
					t.Errorf("no header: got %.100s, want %.100s", got, want)
				}
			}
		})
	}
}

func TestReadsWhatTheStandardLibraryWrites(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		cell := rapid.StringMatching(`([a"é,;][a"é,; \n\t]{0,4}[a"é,;])?`)
		rows := rapid.SliceOfN(rapid.SliceOfN(cell, 3, 3), 1, 6).Draw(r, "rows")
		var text strings.Builder
		w := csv.NewWriter(&text)
		w.Comma, w.UseCRLF = rapid.SampledFrom([]rune(",;\t")).Draw(r, "delimiter"), rapid.Bool().Draw(r, "crlf")
		w.Write([]string{"key", "one", "two", "three"})
		for _, row := range rows {
			w.Write(append([]string{"k"}, row...))
		}
		w.Flush()
		table, err := dataset.ReadCSV(t.Context(), strings.NewReader(text.String()), csvOptions{Header: dataset.HeaderPresent, Delimiter: w.Comma})
		if err != nil || table.Rows() != len(rows) {
			r.Fatalf("%q: %d rows, %v", text.String(), table.Rows(), err)
		}
		for i, row := range rows {
			for j, want := range row {
				if got := table.Columns()[j+1].Text(i); got != want {
					r.Fatalf("%q: row %d: got %q, want %q", text.String(), i, got, want)
				}
			}
		}
	})
}
