// Package texttable streams the rows of a text table, however it was saved.
//
// It is the one place that knows about encodings, line ends, separators,
// quotes, the spellings of numbers and the styles of headers. [Open] settles
// the layout from the first lines of the file; every later row must then fit
// it. What could be read in two ways is an error that names the line, the value
// and the fix, and all errors about content match invalid.Err.
package texttable
