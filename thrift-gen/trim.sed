# Drops what a client has no use for: the server's half, comparisons, and accessors of arguments.
/^(func|type) .*Processor.*\{$/,/^}/d
/^type Metastore interface/,/^}/d
/^func .* Equals\(/,/^}/d
/^func \(p \*Metastore[A-Za-z]*(Args|Result)\) String\(/,/^}/d
/^func \(p \*Metastore[A-Za-z]*Args\) Get/,/^}/d
/^var Metastore[A-Za-z]*Args_.*_DEFAULT/d
/^func NewMetastore[A-Za-z]*(Args|Result)\(/,/^}/d
2,${/^[[:space:]]*\/\//d;}
