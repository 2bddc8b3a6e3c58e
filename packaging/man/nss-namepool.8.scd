nss-namepool(8)

# NAME

nss-namepool - resolve every glibc program's host names through namepool

# SYNOPSIS

In _/etc/nsswitch.conf_:

```
hosts: files namepool [!UNAVAIL=return] dns
```

# DESCRIPTION

_libnss_namepool.so.2_ is a source of host names and addresses for glibc's Name
Service Switch. It stands in for the source *dns*, and asks *namepoold*(8).

It is unavailable when the daemon is, and glibc then goes on to *dns*. With
*[!UNAVAIL=return]* any other outcome is final, so a name that does not exist is
not asked for twice. Leave that out if sources after *dns* must have their turn.

The Debian package adds *namepool* before *dns*, with *[!UNAVAIL=return]* only
if *dns* is the last source and _/etc/resolv.conf_ names a server. It takes the
entry out when it is removed, and leaves a line without *dns* alone.

# ENVIRONMENT

*NAMEPOOL_SOCKET*
	The daemon's socket, in place of _/run/namepool/socket_. Setuid and setgid
	programs ignore it.

# SEE ALSO

*namepoold*(8), *libnamepool-preload*(8), *nsswitch.conf*(5)
