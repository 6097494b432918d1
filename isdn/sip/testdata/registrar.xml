<?xml version="1.0" encoding="UTF-8"?>
<scenario name="Challenge a registration, check the digest, and see it removed">
  <recv request="REGISTER"/>
  <send><![CDATA[
      SIP/2.0 401 Unauthorized
      [last_Via:]
      [last_From:]
      [last_To:];tag=r1
      [last_Call-ID:]
      [last_CSeq:]
      WWW-Authenticate: Digest realm="j52.test", nonce="5f1c0a77e2", qop="auth", algorithm=MD5
      Content-Length: 0
  ]]></send>
  <recv request="REGISTER">
    <action>
      <verifyauth assign_to="valid" username="studio" password="correct horse"/>
    </action>
  </recv>
  <nop test="valid" next="accept"/>
  <send next="end"><![CDATA[
      SIP/2.0 403 Wrong Password
      [last_Via:]
      [last_From:]
      [last_To:];tag=r2
      [last_Call-ID:]
      [last_CSeq:]
      Content-Length: 0
  ]]></send>
  <label id="accept"/>
  <send><![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:];tag=r2
      [last_Call-ID:]
      [last_CSeq:]
      [last_Contact:];expires=120
      Content-Length: 0
  ]]></send>
  <recv request="REGISTER">
    <action>
      <ereg regexp="^ *0$" search_in="hdr" header="Expires:" check_it="true" assign_to="expires"/>
    </action>
  </recv>
  <Reference variables="expires"/>
  <send><![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:];tag=r3
      [last_Call-ID:]
      [last_CSeq:]
      Content-Length: 0
  ]]></send>
  <label id="end"/>
</scenario>
