// Package modelfile reads, checks and writes the JSON form of a model.
//
// A file that Parse accepts is consistent: every index in it is in range, and
// every node is a whole split or a whole leaf. The code that predicts relies on
// that and checks nothing again.
package modelfile
