namepool(1)

# NAME

namepool - use, watch and control the namepool DNS resolver

# SYNOPSIS

*namepool* _COMMAND_ [_OPTION_]... [_ARGUMENT_]...

# COMMANDS

Those marked "privileged" need root or the daemon's user.

*run* [*--private*] [*--config* _FILE_] [*--set* _KEY_*=*_VALUE_]... [*--*] _PROGRAM_ [_ARGUMENT_]...
	Run a program under *libnamepool-preload*(8). If no daemon runs, or with any
	of these options, a private daemon serves the program until it ends. Signals
	and the exit status are the program's own. A warning says if the program is
	static or setuid, and so cannot take the shim.

*lookup* [*--ipv4*|*--ipv6*] _NAME_|_ADDRESS_
	Show what *getaddrinfo*(3) or *gethostbyaddr*(3) gives a program under the
	shim, and from where. Only privileged users learn whether the cache or an
	upstream answered.

*query* [*--type* _TYPE_] [*--unchecked*] [*--server* _UPSTREAM_]... [*--set* _KEY_*=*_VALUE_]... [_NAME_ [_TYPE_]]
	Show records, TTLs and DNSSEC status. Without a name, resolve each line of
	standard input, many at once, and print the results in the same order. With
	*--server* or *--set*, an engine inside the command takes the daemon's place.
	*--unchecked* accepts data that fails validation.

*trace* _NAME_ [_TYPE_]
	Have the daemon resolve the name, and show each step as a tree. Privileged.

*status*
	Show the daemon's ports, routes and upstreams.

*stats*
	Show its counters.

*top* [*--interval* _SECONDS_] [*--count* _N_]
	Watch rates, latency, the pool and upstreams; *q* quits. Privileged users
	also see the busiest names.

*cache* [_SUFFIX_]
	List what is cached. Privileged.

*flush* [*--exact*] [_NAME_]
	Forget a name and, without *--exact*, all names below it; or everything.
	Running programs forget too. Privileged.

*reload*
	Read the settings again. If that fails, nothing changes. Privileged.

*upstream* [*list* | *set* _UPSTREAM_... | *revert*]
	List the upstreams, replace them until the daemon stops, or return to the
	settings. A change is privileged.

*doctor*
	Check the socket, ports, _resolv.conf_, NSS order, upstreams, clock and trust
	anchors, and say what to do about each finding.

# OPTIONS

*--json*
	Print one line of JSON for each result. Every command but *run* takes it.

*--socket* _PATH_
	Find the daemon here.

*--help*, *--version*
	Show a command's options and examples, or the version.

# ENVIRONMENT

*NAMEPOOL_SOCKET*
	The daemon's socket, in place of _/run/namepool/socket_.

*NO_COLOR*
	If set and not empty, no colour is used. None is used off a terminal.

*TMPDIR*
	Where a private daemon keeps its socket.

# EXIT STATUS

*0*
	Success.

*1*
	A lookup or a request failed, or *doctor* found a problem.

*2*
	The command line is wrong.

*3*
	No daemon answers.

*4*
	The command is privileged.

*5*
	There is no such name, or it has no such records.

*run* ends with the program's status, or with 125 if it could not prepare, 126
if the program cannot be executed, and 127 if it was not found.

# EXAMPLES

```
namepool run -- curl -I https://example.com
namepool query example.com MX
sudo namepool trace www.example.com
sudo namepool upstream set 'tls://192.0.2.2#dns.example.com'
```

# SEE ALSO

*namepoold*(8), *namepool.conf*(5), *libnamepool-preload*(8), *nss-namepool*(8)
