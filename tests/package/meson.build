# For the compiler's warnings and the linter. The test builds it against the installed package.
executable('package-client', 'client.c', dependencies: libnamepool)
