# SPDX-License-Identifier: GPL-2.0
#
# The same packages as debian/ makes, with the same scripts. make-rpm fills in the version.

%{!?_unitdir: %global _unitdir /usr/lib/systemd/system}
%global common_text rswap is a swap device whose pages live on memory servers, over plain TCP.
# The preload is nobody else's to link.
%global __provides_exclude_from ^/usr/lib/rswap/
# The pager's libraries define functions of libc, which link-time optimisation would rename.
%global _lto_cflags %{nil}
%global _build_id_links none

Name:		rswap
Version:	@VERSION@
Release:	1%{?dist}
Summary:	Swap to the spare RAM of other machines: tools
License:	GPL-2.0-only AND LGPL-2.1-or-later
Group:		System Environment/Base
Source:		rswap-%{version}.tar.gz
BuildRequires:	gcc make
BuildRequires:	pkgconfig(blkid) pkgconfig(inih) pkgconfig(jemalloc) pkgconfig(json-c)
BuildRequires:	pkgconfig(libsodium) pkgconfig(libsystemd) pkgconfig(liburing) >= 2.3
BuildRequires:	pkgconfig(libxxhash) pkgconfig(libzstd) pkgconfig(zlib)
Requires:	kmod util-linux
Suggests:	bash-completion rswap-dkms rswapd

%description
%{common_text}

This package has the rswap command and its systemd units. It sets up and
watches devices, follows Slurm's gang scheduling, pages single programs
without the module, and simulates replacement policies.

%package dkms
Summary:	Swap to the spare RAM of other machines: kernel module
Group:		System Environment/Kernel
License:	GPL-2.0-only
BuildArch:	noarch
Requires:	dkms gcc make
Requires(post):	dkms
Requires(preun): dkms
Recommends:	rswap

%description dkms
%{common_text}

This package has the module's source, which DKMS builds for each kernel whose
headers are installed.

%package -n rswapd
Summary:	Swap to the spare RAM of other machines: memory server
Group:		System Environment/Daemons
Recommends:	rswap

%description -n rswapd
%{common_text}

This package has the server, which lends this machine's RAM.

%package -n librswap0
Summary:	Swap to the spare RAM of other machines: library
Group:		System Environment/Libraries
License:	LGPL-2.1-or-later

%description -n librswap0
%{common_text}

This library manages such devices, and pages whole jobs for a gang scheduler.

%package -n librswap-pager0
Summary:	Swap to the spare RAM of other machines: pager library
Group:		System Environment/Libraries
License:	LGPL-2.1-or-later

%description -n librswap-pager0
%{common_text}

This library gives a program memory on those servers, with no kernel module.

%package -n librswap-devel
Summary:	Swap to the spare RAM of other machines: development files
Group:		Development/Libraries
License:	LGPL-2.1-or-later
Requires:	librswap0%{?_isa} = %{version}-%{release}
Requires:	librswap-pager0%{?_isa} = %{version}-%{release}

%description -n librswap-devel
%{common_text}

This package has the headers, pkg-config files and manual pages of both
libraries, and the headers of the ioctls and the wire format.

%prep
%setup -q

%build
%set_build_flags
%make_build programs

%install
make install-tools install-dkms DESTDIR=%{buildroot} PREFIX=%{_prefix} LIBDIR=%{_libdir} \
	UNITDIR=%{_unitdir}
# rpm looks for dependencies only in libraries that may be executed.
chmod 755 %{buildroot}%{_libdir}/*.so.0 %{buildroot}/usr/lib/rswap/*.so

%check
build/bin/rswap --version
build/bin/rswapd --version

# Nothing starts by itself, and an upgrade restarts nothing: that would lose pages.
# rswap-protect.service says why a reload is not enough at first.
%post
if [ -d /run/systemd/system ]; then
	if [ "$1" = 1 ]; then systemctl daemon-reexec; else systemctl daemon-reload; fi || :
fi

# Without the tools nothing could turn off this swap, so a failure stops the removal.
%preun
if [ "$1" = 0 ] && [ -d /run/systemd/system ]; then
	[ ! -d /sys/module/rswap ] || rswap down --all || exit 1
	systemctl stop 'rswap@*.service' rswap-follow.service rswap-protect.service || :
	systemctl kill --signal=INT rswap-watchdog.service 2>/dev/null || :
	systemctl disable rswap@.service rswap-follow.service || :
	modprobe -qr rswap || :
fi

%post -n rswapd
[ ! -d /run/systemd/system ] || systemctl daemon-reload || :

%preun -n rswapd
if [ "$1" = 0 ] && [ -d /run/systemd/system ]; then
	systemctl disable --now rswapd.service || :
fi

# After the old package has taken its own modules away.
%posttrans dkms
dkms status rswap/%{version} | grep -q . || dkms add rswap/%{version} || :
for headers in /lib/modules/*/build/Makefile; do
	[ ! -e "$headers" ] || dkms install rswap/%{version} -k "$(echo "$headers" | cut -d/ -f4)" || :
done

%preun dkms
dkms remove rswap/%{version} --all || :

%post -n librswap0 -p /sbin/ldconfig

%postun -n librswap0 -p /sbin/ldconfig

%post -n librswap-pager0 -p /sbin/ldconfig

%postun -n librswap-pager0 -p /sbin/ldconfig

%files
%license COPYING COPYING.LIB
%dir %{_sysconfdir}/rswap
%{_bindir}/rswap
/usr/lib/rswap
%{_unitdir}/rswap-*.service
%{_unitdir}/rswap@.service
%{_datadir}/bash-completion/completions/rswap
%{_datadir}/rswap
%doc %{_datadir}/doc/rswap
%{_mandir}/man5/rswap.conf.5*
%{_mandir}/man8/rswap.8*

%files dkms
%license COPYING
/usr/src/rswap-%{version}

%files -n rswapd
%license COPYING COPYING.LIB
%dir %{_sysconfdir}/rswap
%{_bindir}/rswapd
%{_unitdir}/rswapd.service
%{_datadir}/bash-completion/completions/rswapd
%{_mandir}/man8/rswapd.8*

%files -n librswap0
%license COPYING.LIB
%{_libdir}/librswap.so.*

%files -n librswap-pager0
%license COPYING.LIB
%{_libdir}/librswap-pager.so.*

%files -n librswap-devel
%{_includedir}/*.h
%{_libdir}/*.so
%{_libdir}/pkgconfig/*.pc
%{_mandir}/man3/*

%changelog
* @DATE@ @MAINTAINER@ - @VERSION@-1
- Release @VERSION@.
