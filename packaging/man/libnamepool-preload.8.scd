libnamepool-preload(8)

# NAME

libnamepool-preload - resolve an unchanged program's names through namepool

# SYNOPSIS

*LD_PRELOAD=libnamepool-preload.so* _COMMAND_

*namepool run --* _COMMAND_

# DESCRIPTION

This library stands in for *getaddrinfo*(3), *getnameinfo*(3) and the
*gethostbyname*(3) family. It asks *namepoold*(8), which follows glibc's rules.
With its first answer it receives a read-only table of the same user's finished
lookups, and from then on a repeated lookup needs no round trip.

Whenever it cannot be sure of giving glibc's answer, it calls glibc: when no
daemon responds, or when the program's network namespace, hosts file, name
servers or NSS order are not the daemon's.

It trusts a daemon run by root, by the user *namepool*, by the owner of
_/run/namepool_ or by the program's own user. It starts no thread and installs
no signal handler.

# ENVIRONMENT

*NAMEPOOL_SOCKET*
	The daemon's socket, in place of _/run/namepool/socket_. Setuid and setgid
	programs ignore it.

*NAMEPOOL_DEBUG*
	If 1, say on standard error how each lookup was answered.

# LIMITS

It does not reach programs that are linked statically or that send their own DNS
queries; point _/etc/resolv.conf_ at the daemon for those. For setuid and setgid
programs, use *nss-namepool*(8).

# SEE ALSO

*namepoold*(8), *namepool*(1), *nss-namepool*(8), *ld.so*(8)
