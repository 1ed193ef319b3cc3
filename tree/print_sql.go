package tree

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/flowtree/flowtree/dataset"
)

// sqlTrue lists the spellings of true in a Boolean column, once cast to text.
const sqlTrue = `'true', 't', 'yes', 'y', 'on', '1', '1.0'`

// printSQL relies on NULL: a comparison with it is not true, so a missing value
// takes the ELSE branch, which is the left one, unless the condition names it.
func printSQL(out *strings.Builder, root *printNode) error {
	out.WriteString("/* Expects numbers in numeric columns, and NULL for a missing value. */\n")
	printCase(out, root, "")
	out.WriteString("\n")
	if strings.ContainsRune(out.String(), 0) {
		return invalidf("a name or value holds a zero byte, which SQL text cannot")
	}
	return nil
}

func printCase(out *strings.Builder, n *printNode, indent string) {
	if n.isLeaf() {
		out.WriteString(sqlString(n.label))
		if n.counts != nil {
			out.WriteString(" /* " + n.tally() + " */")
		}
		return
	}
	inner := indent + "  "
	out.WriteString("CASE")
	for ; !n.isLeaf(); n = n.fail {
		fmt.Fprintf(out, "\n%sWHEN %s THEN ", inner, sqlCondition(n.test))
		printCase(out, n.pass, inner)
	}
	fmt.Fprintf(out, "\n%sELSE ", inner)
	printCase(out, n, inner)
	fmt.Fprintf(out, "\n%sEND", indent)
}

func sqlCondition(t dataset.Test) string {
	column := `"` + strings.ReplaceAll(t.Column, `"`, `""`) + `"`
	var condition string
	switch {
	case t.Op == dataset.IsMissing:
		return column + " IS NULL"
	case t.Op == dataset.Above && t.Kind == dataset.Date:
		// Without its time of day, midnight also compares rightly as text.
		condition = column + " >= " + sqlString(strings.TrimSuffix(firstPassing(t).Format(time.DateTime), " 00:00:00"))
	case t.Op == dataset.Above:
		condition = column + " > " + numberLiteral(t.Threshold)
	case t.Op == dataset.IsTrue:
		condition = "LOWER(CAST(" + column + " AS VARCHAR(9))) IN (" + sqlTrue + sqlOwnTrue(t) + ")"
	case len(t.Levels) == 1:
		condition = column + " = " + sqlString(t.Levels[0])
	default:
		levels := make([]string, len(t.Levels))
		for i, level := range t.Levels {
			levels[i] = sqlString(level)
		}
		condition = column + " IN (" + strings.Join(levels, ", ") + ")"
	}
	if t.Missing == dataset.Right {
		condition += " OR " + column + " IS NULL"
	}
	return condition
}

// sqlOwnTrue adds the column's word for true if it is in another language.
func sqlOwnTrue(t dataset.Test) string {
	if len(t.Levels) == 0 {
		return ""
	}
	word := sqlString(strings.ToLower(t.Levels[0]))
	if strings.Contains(sqlTrue, word) {
		return ""
	}
	return ", " + word
}

func sqlString(s string) string { return "'" + strings.ReplaceAll(s, "'", "''") + "'" }

// firstPassing returns the earliest instant that passes a test on a Date.
func firstPassing(t dataset.Test) time.Time {
	return time.Unix(int64(math.Floor(t.Threshold))+1, 0).UTC()
}

// numberLiteral spells v so that SQL and Go read it back exactly. Past 2^53 it
// has an exponent, or SQL would take the padded digits for an exact integer.
func numberLiteral(v float64) string {
	if size := math.Abs(v); size >= 1<<53 || size != 0 && size < 1e-6 {
		return strconv.FormatFloat(v, 'e', -1, 64)
	}
	return strconv.FormatFloat(v, 'f', -1, 64)
}
