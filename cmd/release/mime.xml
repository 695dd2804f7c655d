<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="application/x-hamper">
    <comment>hamper archive</comment>
    <generic-icon name="package-x-generic"/>
    <glob pattern="*.hamp"/>
    <glob pattern="*.hamp.[0-9][0-9][0-9]"/>
    <magic priority="60">
      <match type="big32" offset="0" value="0x89484d53"/>
      <match type="big32" offset="0" value="0x8a484d42"/>
      <match type="string" offset="0" value="-----BEGIN HAMPER ARCHIVE-----"/>
    </magic>
  </mime-type>
</mime-info>
