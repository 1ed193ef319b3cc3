// Package dataset turns tables into the binary features that the solvers read.
//
// A [Table] comes from a file ([ReadCSV]), from Go values ([FromFloats],
// [FromMatrix], [FromRows], [FromStructs], [New]), from a query ([FromSQL]) or
// from the rules of a classic problem ([Builtin]). What had to be guessed on
// the way is in its notes.
//
// [Table.Labeled] takes the classes from one column. [Encode] chooses a [Test]
// for each feature from the others, and answers the tests as [Bits]. A model
// keeps the tests that its tree uses and the table's [Schema]; with those,
// [Apply] and [Test.Eval] give the same features for new rows.
//
// [Split] and [Folds] part the rows for validation.
package dataset
