# A stateless firewall. Everyone reaches the web server; only the administrator reaches the database.
#
#     visitor -- isp -- firewall -- web
#                        |    \
#                      admin   database
#
#     gtopo why visitor database
#     gtopo exec firewall filter stats
nodes:
  visitor: {kind: host}
  admin: {kind: host}
  web: {kind: host}
  database: {kind: host}
  isp:
  firewall:
    config:
      - class add from-admin -src ( -net 192.168.1.0/24 )
      - class add to-database -dst ( -net 192.168.3.0/24 )
      - filter add allow from-admin
      - filter add deny to-database
links:
  - {ends: [visitor, isp], subnet: 203.0.113.0/24}
  - [isp, firewall]
  - {ends: [firewall, admin], subnet: 192.168.1.0/24}
  - {ends: [firewall, web], subnet: 192.168.2.0/24}
  - {ends: [firewall, database], subnet: 192.168.3.0/24}
checks:
  - reach: [visitor, web]
  - reach: [admin, database]
  - blocked: [visitor, database]
